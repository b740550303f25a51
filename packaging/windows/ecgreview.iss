; The Windows installer, for Inno Setup 6.3 or later. build_bundle.py runs it and gives Version.
; It installs for one user, so it needs no administrator. Removing it leaves studies and labels.

#define Window "{app}\ecgreview-window.exe"

[Setup]
AppId=org.ecgreview.ecgreview
AppName=ecgreview
AppVersion={#Version}
AppComments=For research only. Not a medical device.
DefaultDirName={autopf}\ecgreview
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
MinVersion=10.0
ChangesAssociations=yes
SetupIconFile=..\..\build\ecgreview\ecgreview.ico
UninstallDisplayIcon={#Window}
SolidCompression=yes
WizardStyle=modern

[InstallDelete]
; An older version's libraries must not mix with these.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\..\dist\ecgreview\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\ecgreview"; Filename: "{#Window}"

[Registry]
Root: HKA; Subkey: "Software\Classes\.ecgpacket"; ValueType: string; ValueData: "ecgreview.packet"; Flags: uninsdeletevalue uninsdeletekeyifempty
Root: HKA; Subkey: "Software\Classes\ecgreview.packet"; ValueType: string; ValueData: "ecgreview packet"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\ecgreview.packet\DefaultIcon"; ValueType: string; ValueData: "{#Window},0"
Root: HKA; Subkey: "Software\Classes\ecgreview.packet\shell\open\command"; ValueType: string; ValueData: """{#Window}"" ""%1"""

[Run]
Filename: "{#Window}"; Description: "Start ecgreview"; Flags: nowait postinstall skipifsilent
