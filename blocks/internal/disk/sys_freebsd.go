package disk

import (
	"io/fs"
	"syscall"

	"github.com/shoal/shoal/blocks/internal/names"
)

func changeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctimespec.Nano() }

// Naming returns the rules for names in a folder.
func Naming(string) names.Rules { return names.Unix }
