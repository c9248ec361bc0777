package cli

import (
	"strings"
	"testing"
)

func TestOnlyAWholeLineOfYesIsConsent(t *testing.T) {
	typed := strings.NewReader("y\n YES \r\n\nno\nyesterday\ny")
	for i, want := range []bool{true, true, false, false, false, false} {
		if got := readYes(typed); got != want {
			t.Errorf("answer %d was read as %v, want %v", i+1, got, want)
		}
	}
}
