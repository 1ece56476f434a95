; Installs for one user, so it needs no administrator. build.py defines VERSION, PROGRAM, ICON and OUT.
; NSIS for Windows makes only 32-bit installers, and the Wine of our trial runs only 64-bit ones.
!ifdef NSIS_WIN32_MAKENSIS
  Unicode true
!else
  Target amd64-unicode
!endif
!include "MUI2.nsh"
!include "FileFunc.nsh"

!define LISTING "Software\Microsoft\Windows\CurrentVersion\Uninstall\Recapture"
!define KIND "Software\Classes\Recapture.Project"

Name "Recapture"
OutFile "${OUT}"
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma
SetCompressorDictSize 64
InstallDir "$LOCALAPPDATA\Programs\Recapture"
InstallDirRegKey HKCU "${LISTING}" "InstallLocation"
BrandingText "Recapture ${VERSION}"

VIProductVersion "${VERSION}.0"
VIAddVersionKey "ProductName" "Recapture"
VIAddVersionKey "FileDescription" "Recapture installer"
VIAddVersionKey "FileVersion" "${VERSION}"
VIAddVersionKey "ProductVersion" "${VERSION}"
VIAddVersionKey "LegalCopyright" "MIT licence"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEPAGE_TITLE "Install Recapture ${VERSION}"
!define MUI_WELCOMEPAGE_TEXT "Recapture is installed for you alone, so it needs no administrator.$\r$\n$\r$\nIt replaces any other version. Your projects and settings are kept."
!define MUI_FINISHPAGE_TITLE "Recapture is installed"
!define MUI_FINISHPAGE_TEXT "You will find it in the Start menu. A project opens when you double-click it."
!define MUI_FINISHPAGE_RUN "$INSTDIR\Recapture.exe"
!define MUI_FINISHPAGE_RUN_TEXT "Open Recapture now"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "Recapture will be removed. Your projects are left as they are."
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

; A program that is running cannot be opened for writing.
!macro WaitUntilClosed FILE
  ${Do}
    ${IfNot} ${FileExists} "$INSTDIR\${FILE}"
      ${Break}
    ${EndIf}
    ClearErrors
    FileOpen $0 "$INSTDIR\${FILE}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Recapture is open. Save your work, close it, and press Retry." /SD IDCANCEL IDCANCEL`
      Abort "Recapture is still open, so nothing was changed."
    ${EndIf}
  ${Loop}
!macroend

; By name, so that whatever the user has put in the folder stays.
!macro RemoveProgram
  !insertmacro WaitUntilClosed "Recapture.exe"
  !insertmacro WaitUntilClosed "crgui.exe"
  ${If} ${FileExists} "$INSTDIR\Uninstall Recapture.exe"
    RMDir /r "$INSTDIR\_internal"
    Delete "$INSTDIR\Recapture.exe"
    Delete "$INSTDIR\crgui.exe"
    Delete "$INSTDIR\Licences.txt"
    Delete "$INSTDIR\Uninstall Recapture.exe"
  ${EndIf}
!macroend

Section
  !insertmacro RemoveProgram
  SetOutPath "$INSTDIR"
  WriteUninstaller "$INSTDIR\Uninstall Recapture.exe"
  File /r "${PROGRAM}\*"
  CreateShortcut "$SMPROGRAMS\Recapture.lnk" "$INSTDIR\Recapture.exe"

  WriteRegStr HKCU "Software\Classes\.crproj" "" "Recapture.Project"
  WriteRegStr HKCU "${KIND}" "" "Recapture project"
  WriteRegStr HKCU "${KIND}\DefaultIcon" "" "$INSTDIR\Recapture.exe,0"
  WriteRegStr HKCU "${KIND}\shell\open\command" "" '"$INSTDIR\Recapture.exe" "%1"'
  ${RefreshShellIcons}

  WriteRegStr HKCU "${LISTING}" "DisplayName" "Recapture"
  WriteRegStr HKCU "${LISTING}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${LISTING}" "DisplayIcon" "$INSTDIR\Recapture.exe"
  WriteRegStr HKCU "${LISTING}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${LISTING}" "UninstallString" '"$INSTDIR\Uninstall Recapture.exe"'
  WriteRegStr HKCU "${LISTING}" "QuietUninstallString" '"$INSTDIR\Uninstall Recapture.exe" /S'
  WriteRegDWORD HKCU "${LISTING}" "NoModify" 1
  WriteRegDWORD HKCU "${LISTING}" "NoRepair" 1
  ${GetSize} "$INSTDIR\_internal" "/S=0K" $0 $1 $2
  WriteRegDWORD HKCU "${LISTING}" "EstimatedSize" $0
SectionEnd

Section "Uninstall"
  !insertmacro RemoveProgram
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Recapture.lnk"
  ReadRegStr $0 HKCU "Software\Classes\.crproj" ""
  ${If} $0 == "Recapture.Project"
    DeleteRegKey HKCU "Software\Classes\.crproj"
  ${EndIf}
  DeleteRegKey HKCU "${KIND}"
  DeleteRegKey HKCU "${LISTING}"
  ${RefreshShellIcons}
SectionEnd
