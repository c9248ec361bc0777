package disk

import (
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestADownloadIsQuarantined(t *testing.T) {
	path := filepath.Join(folderWith(t, "program").Name(), "program")
	MarkDownloaded(path)
	value := make([]byte, 100)
	size, err := unix.Getxattr(path, "com.apple.quarantine", value)
	must(t, err)
	if fields := strings.Split(string(value[:size]), ";"); len(fields) != 4 || fields[0] != "0081" || fields[2] != "Shoal" {
		t.Errorf("the attribute is %q", value[:size])
	}
}
