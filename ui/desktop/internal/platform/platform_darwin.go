package platform

import (
	"html"
	"os/exec"
	"strings"
)

// Downloads returns the user's folder for downloads.
func Downloads() string { return inHome("Downloads") }

// MayHaveTray reports whether a tray icon may be made.
func MayHaveTray() bool { return true }

func reveal(path string) error { return launch(exec.Command("open", "-R", path)) }

func loginFile() string { return inHome("Library", "LaunchAgents", AppID+".window.plist") }

func loginEntry(command []string) string {
	var args strings.Builder
	for _, arg := range command {
		args.WriteString("<string>" + html.EscapeString(arg) + "</string>")
	}
	// The node that the window starts has to outlive it, and needs the app's permission to use the local network.
	return `<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0"><dict>
<key>Label</key><string>` + AppID + `.window</string>
<key>AssociatedBundleIdentifiers</key><array><string>` + AppID + `</string></array>
<key>ProgramArguments</key><array>` + args.String() + `</array>
<key>RunAtLoad</key><true/>
<key>AbandonProcessGroup</key><true/>
</dict></plist>
`
}
