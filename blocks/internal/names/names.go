// Package names maps the names of a share to names that a file system can hold.
package names

import (
	"path"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Rules are the limits that a file system puts on one name.
type Rules struct {
	// Longest is counted in UTF-16 units if Windows is set and CountBytes is not, and else in bytes.
	Longest    int
	CountBytes bool
	// Unicode refuses bytes that are not UTF-8.
	Unicode bool
	// FoldCase and FoldForm make names equal that differ only in case, or only
	// in Unicode normal form.
	FoldCase, FoldForm bool
	// Windows refuses device names, certain characters, and a final dot or space.
	Windows bool
}

// The rules of each system's usual file system.
var (
	Unix    = Rules{Longest: 255}
	MacOS   = Rules{Longest: 255, Unicode: true, FoldCase: true, FoldForm: true}
	Windows = Rules{Longest: 255, Unicode: true, FoldCase: true, Windows: true}
)

// Folds reports whether two different names can mean the same file.
func (r Rules) Folds() bool { return r.FoldCase || r.FoldForm }

// Safe returns name if the rules allow it, and else the nearest name that they do.
func (r Rules) Safe(name string) string {
	if r.Unicode && !utf8.ValidString(name) {
		name = fromLatin1(name)
	}
	if r.Windows {
		name = forWindows(name)
	}
	return r.Fit(name, "")
}

// Fit puts mark before the extension of name, and cuts the stem until all fits.
func (r Rules) Fit(name, mark string) string {
	if mark == "" && r.length(name) <= r.Longest {
		return name
	}
	ext := path.Ext(name)
	if len(ext) > 16 || ext == name {
		ext = ""
	}
	stem := strings.TrimSuffix(name, ext)
	name = r.Shorten(stem, r.length(mark+ext)) + mark + ext
	if r.Windows {
		return withoutFinalDot(name)
	}
	return name
}

// Shorten cuts name between characters until room is left after it.
func (r Rules) Shorten(name string, room int) string {
	name = name[:min(len(name), 4*r.Longest)]
	for name != "" && r.length(name)+room > r.Longest {
		_, size := utf8.DecodeLastRuneInString(name)
		name = name[:len(name)-size]
	}
	return name
}

// Assign gives each name of one folder a safe name that no other has. A name
// that is fine as it stands keeps it, unless an earlier such name is its equal.
func (r Rules) Assign(siblings []string) []string {
	assigned := make([]string, len(siblings))
	taken := make(map[string]bool, len(siblings))
	claim := func(i int, name string) bool {
		key := r.fold(name)
		if taken[key] {
			return false
		}
		taken[key], assigned[i] = true, name
		return true
	}
	for i, name := range siblings {
		if r.Safe(name) == name {
			claim(i, name)
		}
	}
	// One counter serves the folder, so that many clashes cost linear time.
	number := 1
	for i, name := range siblings {
		if assigned[i] != "" {
			continue
		}
		safe := r.Safe(name)
		for candidate := safe; !claim(i, candidate); {
			number++
			candidate = r.Fit(safe, " ("+strconv.Itoa(number)+")")
		}
	}
	return assigned
}

func (r Rules) fold(name string) string {
	if r.FoldForm {
		name = norm.NFD.String(name)
	}
	if r.FoldCase {
		// NTFS compares upper case and APFS folds; doing both is safe for either.
		name = cases.Fold().String(strings.ToUpper(name))
	}
	return name
}

func (r Rules) length(name string) int {
	if !r.Windows || r.CountBytes {
		return len(name)
	}
	n := 0
	for _, c := range name {
		n += utf16.RuneLen(c)
	}
	return n
}

// fromLatin1 reads each byte that is not UTF-8 as Latin-1, its likeliest origin.
func fromLatin1(name string) string {
	var out strings.Builder
	for len(name) > 0 {
		c, size := utf8.DecodeRuneInString(name)
		if c == utf8.RuneError && size == 1 {
			c = rune(name[0])
		}
		out.WriteRune(c)
		name = name[size:]
	}
	return out.String()
}

func forWindows(name string) string {
	name = withoutFinalDot(strings.Map(func(c rune) rune {
		if c < ' ' || strings.ContainsRune(`<>:"\|?*`, c) {
			return '_'
		}
		return c
	}, name))
	if stem, _, _ := strings.Cut(name, "."); isDevice(strings.ToUpper(strings.TrimRight(stem, " "))) {
		return "_" + name
	}
	return name
}

func withoutFinalDot(name string) string {
	if strings.HasSuffix(name, ".") || strings.HasSuffix(name, " ") {
		return name[:len(name)-1] + "_"
	}
	return name
}

func isDevice(stem string) bool {
	switch stem {
	case "CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$":
		return true
	}
	if !strings.HasPrefix(stem, "COM") && !strings.HasPrefix(stem, "LPT") {
		return false
	}
	return utf8.RuneCountInString(stem) == 4 && strings.ContainsAny(stem[3:], "0123456789¹²³")
}
