; Installs for the current user, whose node and links these are, so it needs no administrator.
; Only the optional firewall rule asks for one.
Target amd64-unicode
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma

!include FileFunc.nsh
!include LogicLib.nsh
!include MUI2.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Shoal"
!define LINK_KEY "Software\Classes\shoal"
; Only bin is on the PATH, so that "uninstall" does not become a command.
!define BIN "$INSTDIR\bin"
!define WINDOW "${BIN}\shoal-gui.exe"

Name Shoal
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\Shoal"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" InstallLocation

VIProductVersion "${NUMERIC_VERSION}.0"
VIAddVersionKey ProductName Shoal
VIAddVersionKey FileDescription "Shoal installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "The Shoal authors"

!define MUI_ICON "${STAGE}/shoal.ico"
!define MUI_UNICON "${STAGE}/shoal.ico"
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!define MUI_COMPONENTSPAGE_NODESC
!insertmacro MUI_PAGE_COMPONENTS
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro UnpackHelper
	InitPluginsDir
	File "/oname=$PLUGINSDIR\helper.exe" "${STAGE}/helper.exe"
!macroend

!macro Helper action failure
	nsExec::ExecToLog '"$PLUGINSDIR\helper.exe" ${action} "${BIN}"'
	Pop $0
	${If} $0 != 0
		SetErrorLevel 2
		Abort "${failure}"
	${EndIf}
!macroend

!macro AnnouncePath
	SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000
!macroend

!define RULES '"$SYSDIR\netsh.exe" advfirewall firewall'
; A cancelled firewall prompt leaves rules that block the program, and those beat any rule that allows it.
!define FORGET_PROGRAMS '${RULES} delete rule name=all dir=in program="${BIN}\shoal.exe" & ${RULES} delete rule name=all dir=in program="${WINDOW}"'
!define ALLOW '${RULES} add rule name=Shoal dir=in action=allow'

; Runs commands behind one prompt for an administrator's consent.
!macro AsAdministrator commands
	ExecShellWait runas "$SYSDIR\cmd.exe" `/d /s /c "${commands}"` SW_HIDE
!macroend

Section Shoal
	SectionIn RO
	!insertmacro UnpackHelper
	!insertmacro Helper stop "Shoal is running, and cannot be stopped."

	SetOutPath "${BIN}"
	File "${STAGE}/shoal.exe" "${STAGE}/shoal-gui.exe"
	SetOutPath "$INSTDIR"
	File "${STAGE}/LICENSE.txt" "${STAGE}/third-party-licences.txt"
	WriteUninstaller "$INSTDIR\uninstall.exe"
	CreateShortcut "$SMPROGRAMS\Shoal.lnk" "${WINDOW}"

	WriteRegStr HKCU "${LINK_KEY}" "" "URL:Shoal link"
	WriteRegStr HKCU "${LINK_KEY}" "URL Protocol" ""
	WriteRegStr HKCU "${LINK_KEY}\DefaultIcon" "" "${WINDOW},0"
	WriteRegStr HKCU "${LINK_KEY}\shell\open\command" "" '"${WINDOW}" -- "%1"'

	WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayName Shoal
	WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
	WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayIcon "${WINDOW},0"
	WriteRegStr HKCU "${UNINSTALL_KEY}" Publisher "The Shoal authors"
	WriteRegStr HKCU "${UNINSTALL_KEY}" InstallLocation "$INSTDIR"
	WriteRegStr HKCU "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
	WriteRegStr HKCU "${UNINSTALL_KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
	WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoModify 1
	WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoRepair 1

	!insertmacro Helper add-path "Shoal cannot be added to the PATH."
	!insertmacro AnnouncePath
SectionEnd

Section /o "Allow through Windows Firewall (needs an administrator)" FIREWALL
	ClearErrors
	!insertmacro AsAdministrator `${FORGET_PROGRAMS} & ${ALLOW} program="${BIN}\shoal.exe" & ${ALLOW} program="${WINDOW}"`
	${If} ${Errors}
		MessageBox MB_ICONEXCLAMATION "Shoal is installed, but the firewall was not changed. Run the installer again to retry." /SD IDOK
	${Else}
		WriteRegDWORD HKCU "${UNINSTALL_KEY}" FirewallRules 1
	${EndIf}
SectionEnd

Function .onInit
	${GetParameters} $0
	ClearErrors
	${GetOptions} $0 /FIREWALL $1
	${IfNot} ${Errors}
		SectionSetFlags ${FIREWALL} ${SF_SELECTED}
	${EndIf}
FunctionEnd

; The home stays, and so does any file that the installer did not write.
Section Uninstall
	!insertmacro UnpackHelper
	!insertmacro Helper stop "Shoal is running, and cannot be stopped."
	!insertmacro Helper remove-path "Shoal cannot be taken off the PATH."
	!insertmacro AnnouncePath

	; A silent removal must not wait at a prompt.
	ReadRegDWORD $0 HKCU "${UNINSTALL_KEY}" FirewallRules
	${If} $0 == 1
	${AndIfNot} ${Silent}
		!insertmacro AsAdministrator `${FORGET_PROGRAMS}`
	${EndIf}

	DeleteRegValue HKCU "Software\Microsoft\Windows\CurrentVersion\Run" Shoal
	DeleteRegKey HKCU "${LINK_KEY}"
	DeleteRegKey HKCU "${UNINSTALL_KEY}"
	Delete "$SMPROGRAMS\Shoal.lnk"
	Delete "${BIN}\shoal.exe"
	Delete "${WINDOW}"
	Delete "$INSTDIR\LICENSE.txt"
	Delete "$INSTDIR\third-party-licences.txt"
	Delete "$INSTDIR\uninstall.exe"
	RMDir "${BIN}"
	RMDir "$INSTDIR"
SectionEnd
