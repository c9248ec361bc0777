package cli

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableEscapeCodes makes a terminal obey the codes that erase a line, and reports
// whether it will. The classic console of Windows prints them as text unless asked.
func enableEscapeCodes(terminal *os.File) bool {
	handle := windows.Handle(terminal.Fd())
	var mode uint32
	return windows.GetConsoleMode(handle, &mode) == nil &&
		windows.SetConsoleMode(handle, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
