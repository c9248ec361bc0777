package disk

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/windows"
)

func needVolumeWith(t *testing.T, file *os.File, feature uint32, name string) {
	t.Helper()
	var features uint32
	err := windows.GetVolumeInformationByHandle(windows.Handle(file.Fd()), nil, 0, nil, nil, &features, nil, 0)
	if err != nil || features&feature == 0 {
		t.Skipf("this volume has no %s", name)
	}
}

func TestARenameOutlastsAScanner(t *testing.T) {
	top := folderWith(t, "partial")
	scanner, err := os.Open(filepath.Join(top.Name(), "partial")) // which lets nobody rename it
	must(t, err)
	defer scanner.Close()
	tries := 0
	must(t, RetryWhileBusy(func() error {
		if tries++; tries == 3 {
			must(t, scanner.Close())
		}
		return top.Rename("partial", "final")
	}))
	if _, err := top.Lstat("final"); err != nil || tries < 3 {
		t.Errorf("after %d tries: %v", tries, err)
	}
}

func TestADownloadIsInTheInternetZone(t *testing.T) {
	top := folderWith(t, "setup.exe")
	path := filepath.Join(top.Name(), "setup.exe")
	MarkDownloaded(path)
	if names, err := Names(top); err != nil || len(names) != 1 {
		t.Fatalf("the folder holds %q, %v", names, err)
	}
	needVolumeWith(t, openToWrite(t, top, "setup.exe"), windows.FILE_NAMED_STREAMS, "streams")
	if zone, err := os.ReadFile(path + ":Zone.Identifier"); err != nil || string(zone) != "[ZoneTransfer]\r\nZoneId=3\r\n" {
		t.Errorf("the stream holds %q, %v", zone, err)
	}
}

func TestTheSparseFlagIsSetAndCleared(t *testing.T) {
	file := openToWrite(t, folderWith(t, "partial"), "partial")
	needVolumeWith(t, file, windows.FILE_SUPPORTS_SPARSE_FILES, "sparse files")
	for _, want := range []bool{true, false} {
		must(t, SetSparse(file, want))
		must(t, file.Truncate(1<<20))
		info, err := file.Stat()
		must(t, err)
		if got := info.Sys().(*syscall.Win32FileAttributeData).FileAttributes&windows.FILE_ATTRIBUTE_SPARSE_FILE != 0; got != want {
			t.Errorf("sparse is %v, want %v", got, want)
		}
	}
}
