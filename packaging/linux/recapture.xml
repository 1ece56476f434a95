<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-recapture-project">
    <comment>Recapture project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="recapture"/>
    <glob pattern="*.crproj"/>
  </mime-type>
</mime-info>
