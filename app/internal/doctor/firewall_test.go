package doctor

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestFirewallAdviceFitsTheSystem(t *testing.T) {
	installer, err := os.ReadFile("../../../packaging/windows/shoal.nsi")
	if err != nil {
		t.Fatal(err)
	}
	option := regexp.MustCompile(`Section /o "([^"(]+) \(`).FindSubmatch(installer)
	if advice := programAdvice("windows"); option == nil || !strings.Contains(advice, `"`+string(option[1])+`"`) {
		t.Errorf("the advice for Windows names no option of the installer: %s", advice)
	}
	if advice := programAdvice("darwin"); !strings.Contains(advice, "Local Network") {
		t.Errorf("the advice for macOS is %q", advice)
	}
	if advice := programAdvice("linux"); advice != "" {
		t.Errorf("Linux goes by port, and gets the advice %q", advice)
	}
}
