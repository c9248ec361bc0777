package blocks

import (
	"regexp"
	"slices"
	"strings"
)

// clutterNames is in lower case, since FAT, NTFS and SMB keep whichever case came first.
var clutterNames = map[string]bool{
	// macOS, and Netatalk on its behalf
	".ds_store": true, ".localized": true, "icon\r": true, ".volumeicon.icns": true, ".apdisk": true,
	".spotlight-v100": true, ".fseventsd": true, ".trashes": true, ".temporaryitems": true,
	".documentrevisions-v100": true, ".com.apple.timemachine.donotpresent": true, ".com.apple.timemachine.supported": true,
	".appledouble": true, ".appledb": true, ".appledesktop": true, "network trash folder": true,
	// Windows
	"thumbs.db": true, "thumbs.db:encryptable": true, "ehthumbs.db": true, "ehthumbs_vista.db": true, "desktop.ini": true,
	"$recycle.bin": true, "system volume information": true,
	// Linux and BSD desktops and file systems
	".directory": true, ".trash": true, "lost+found": true, ".zfs": true, ".snapshots": true, ".snap": true, ".sujournal": true,
	// Synology, QNAP, NetApp and Samba
	"@eadir": true, "#recycle": true, "#snapshot": true, "@sharesnap": true, ".synologyworkingdirectory": true,
	"@recycle": true, "@recently-snapshot": true, ".@__thumb": true, ".@__qini": true, ".@__desc": true, ".@upload_cache": true,
	".snapshot": true, "~snapshot": true, ".recycle": true,
}

// numberedClutter matches a user's trash, what NFS, FUSE and SMB keep of a file that
// is deleted while open, and GNOME's copy of a file that it is saving.
var numberedClutter = regexp.MustCompile(`^\.(trash-\d+|nfs[0-9a-f]{8,}|nfs\.[0-9a-f.]{8,}|fuse_hidden[0-9a-f]{16}|smbdelete[0-9a-z.]+|goutputstream-\w{6})$`)

// IsClutter reports whether name, the last element of a path, is one that file
// managers, NAS systems or file systems put into folders by themselves, such as
// .DS_Store, Thumbs.db, @eaDir or lost+found. All inside such a folder is clutter too.
func IsClutter(name string) bool {
	name = strings.ToLower(name)
	// "._NAME" holds the attributes of NAME on a disk that has no room for those of macOS.
	return clutterNames[name] || strings.HasPrefix(name, "._") || strings.HasPrefix(name, ".") && numberedClutter.MatchString(name)
}

// lostFiles matches the clutter in which a system keeps a user's files: a trash, snapshots, or what a check has found.
var lostFiles = regexp.MustCompile(`(?i)trash|recycle|snap|zfs|lost\+found`)

func holdsLostFiles(name string) bool { return IsClutter(name) && lostFiles.MatchString(name) }

// HoldsClutter reports whether IsClutter names any of the share's entries.
func (m *Manifest) HoldsClutter() bool {
	return slices.ContainsFunc(m.entries, func(e Entry) bool {
		_, name := splitPath(e.Path)
		return IsClutter(name)
	})
}
