package disk

import (
	"io/fs"
	"syscall"

	"github.com/shoal/shoal/blocks/internal/names"
)

func changeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctimespec.Nano() }

func namingByType(string) names.Rules { return names.Unix }
