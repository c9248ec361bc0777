package doctor

import (
	"os"
	"runtime"

	"github.com/shoal/shoal/app/api"
)

func watchedFolder(dir string, refused error) finding {
	if _, err := os.ReadDir(dir); err != nil {
		return found(api.CheckWarning, "The watched folder cannot be read: %v.", err).
			advise("Connect its disk, or make it readable. The node waits for it, and keeps its shares.")
	}
	if refused == nil {
		return found(api.CheckOK, "%s is watched.", dir)
	}
	polled := found(api.CheckWarning, "%s is polled, so changes are noticed later: %v.", dir, refused)
	if runtime.GOOS == "linux" {
		return polled.advise("Raise fs.inotify.max_user_watches and fs.inotify.max_user_instances with sysctl, and restart the node.")
	}
	return polled
}
