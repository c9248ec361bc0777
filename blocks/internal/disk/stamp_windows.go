package disk

import (
	"io/fs"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// StampAt returns the stamp of the file at path, which info describes.
func StampAt(path string, info fs.FileInfo) Stamp {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return StampOf(info)
	}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	handle, err := windows.CreateFile(name, windows.FILE_READ_ATTRIBUTES, shareAll, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_OPEN_REPARSE_POINT, 0)
	if err != nil {
		return StampOf(info)
	}
	defer func() { _ = windows.CloseHandle(handle) }() // nothing was written through it
	return withChangeTime(StampOf(info), handle)
}

// StampOfOpen returns the stamp of an open file.
func StampOfOpen(file *os.File) (Stamp, error) {
	info, err := file.Stat()
	if err != nil {
		return Stamp{}, err
	}
	return withChangeTime(StampOf(info), windows.Handle(file.Fd())), nil
}

// withChangeTime adds the change time, if the file system keeps one. Windows counts in
// steps of 100 ns, so one more tells it from the copy of Modified that stands in for it.
func withChangeTime(s Stamp, handle windows.Handle) Stamp {
	var basic struct { // FILE_BASIC_INFO
		_       [3]windows.Filetime
		changed windows.Filetime
		_       uint64
	}
	err := windows.GetFileInformationByHandleEx(handle, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&basic)), uint32(unsafe.Sizeof(basic)))
	if err != nil || basic.changed == (windows.Filetime{}) {
		return s
	}
	// Whole seconds stay as they are, since Unsettled knows a coarse clock by them.
	if s.Changed = basic.changed.Nanoseconds(); s.Changed%int64(time.Second) != 0 {
		s.Changed++
	}
	return s
}

// Matches reports whether a file that had the stamp s, and has the stamp now, is unchanged.
// A stamp without the change time, such as release 1 stored, goes by the rest.
func (s Stamp) Matches(now Stamp) bool {
	return s == now || s != Stamp{} && s.Changed == s.Modified && s.Size == now.Size && s.Modified == now.Modified
}

// IsHiddenJunction reports whether path is a junction such as Documents\My Music, which
// Windows keeps for old programs and lets nobody open.
func IsHiddenJunction(path string) bool {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return false
	}
	const junction = windows.FILE_ATTRIBUTE_HIDDEN | windows.FILE_ATTRIBUTE_DIRECTORY | windows.FILE_ATTRIBUTE_REPARSE_POINT
	attributes, err := windows.GetFileAttributes(name)
	return err == nil && attributes&junction == junction
}
