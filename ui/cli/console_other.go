//go:build !windows

package cli

import "os"

// enableEscapeCodes has nothing to do: outside Windows, terminals obey them unasked.
func enableEscapeCodes(*os.File) bool { return true }
