package settings

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

const (
	// Nobody means fewer bytes than leastMeant, nor fewer than leastBare without saying so by a unit.
	leastMeant = 1000
	leastBare  = 100_000
)

// Doubt returns a warning if a valid value is a size or rate whose unit was probably forgotten, or "".
func Doubt(key, text string) string {
	r, err := find(key)
	if err != nil {
		return ""
	}
	return r.doubt(r.key, text)
}

// doubt is Doubt for a value that the user gave under a name.
func (r row) doubt(name, text string) string {
	if r.field.unit == "" {
		return ""
	}
	text = strings.TrimSpace(text)
	bytes, _ := parseRate(text) // it reads sizes too, and gives zero for a bad value
	_, notBare := strconv.ParseFloat(strings.TrimSuffix(text, "/s"), 64)
	if bytes == 0 || bytes >= leastBare || notBare != nil && bytes >= leastMeant {
		return ""
	}
	return fmt.Sprintf("%s is %s. That is %d %s. If you meant more, add a unit, as in %dMB.", name, text, bytes, r.field.unit, bytes)
}

// Warnings returns the doubts about the values that are in force.
func (l Loaded) Warnings() (warnings []string) {
	for _, key := range slices.Sorted(maps.Keys(l.doubts)) {
		if l.doubts[key] != "" {
			warnings = append(warnings, l.doubts[key])
		}
	}
	return warnings
}
