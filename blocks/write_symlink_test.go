package blocks

import (
	"testing"

	"github.com/shoal/shoal/blocks/internal/names"
)

func TestASymlinkMayNotLeadOutByWindowsSyntax(t *testing.T) {
	m := scanTree(t, tree{"d/f": "x"}).manifest
	written := []bool{true, true}
	for target, safeOnWindows := range map[string]bool{
		"d/f": true, `..\x`: false, `d\..\..\x`: false, `\\server\x`: false, "C:/x": false, ".. /x": false,
	} {
		link := Entry{Path: "link", Kind: Symlink, Target: target}
		if got := newLayout(m, names.Windows).staysInside(link, written); got != safeOnWindows {
			t.Errorf("on Windows, %q counts as inside: %v", target, got)
		}
		if !newLayout(m, names.Unix).staysInside(link, written) {
			t.Errorf("on Unix, the plain name %q is refused", target)
		}
	}
}
