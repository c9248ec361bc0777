//go:build unix

package packages

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// These tests need no built package, so they run with the unit tests.

func readSource(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestLaunchdAgentBelongsToTheApp(t *testing.T) {
	id := regexp.MustCompile(`CFBundleIdentifier</key><string>([^<]+)`).FindStringSubmatch(readSource(t, "packaging/macos/Info.plist"))[1]
	want := "<key>AssociatedBundleIdentifiers</key><array><string>" + id + "</string>"
	if !strings.Contains(readSource(t, "packaging/macos/"+id+".node.plist"), want) {
		t.Errorf("the agent lacks %s, and so may not use the local network", want)
	}
}

func TestGosLicenceIsFoundWhereHomebrewKeepsIt(t *testing.T) {
	common, err := filepath.Abs("../../packaging/common.sh")
	if err != nil {
		t.Fatal(err)
	}
	for place, found := range map[string]bool{"libexec/LICENSE": true, "LICENSE": true, "README": false} {
		cmd := exec.Command("bash", "-ec", `mkdir libexec; echo terms >"$2"; . "$1"; file=$(go_licence libexec); cat "$file"`, "bash", common, place)
		cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "VERSION=1.0.0", "SOURCE_DATE_EPOCH=1")
		if out, err := cmd.CombinedOutput(); (err == nil) != found || found && string(out) != "terms\n" {
			t.Errorf("with only %s: %v, %s", place, err, out)
		}
	}
}

func TestReleaseUsesNoActionThatRunsOnNode20(t *testing.T) {
	firstOnNode24 := map[string]int{"actions/checkout": 5, "actions/setup-go": 6, "actions/upload-artifact": 6, "actions/download-artifact": 7}
	uses := regexp.MustCompile(`uses: (\S+)@v(\d+)`).FindAllStringSubmatch(readSource(t, ".github/workflows/release.yml"), -1)
	if len(uses) == 0 {
		t.Fatal("the workflow names no action")
	}
	for _, use := range uses {
		if major, _ := strconv.Atoi(use[2]); firstOnNode24[use[1]] == 0 || major < firstOnNode24[use[1]] {
			t.Errorf("%s@v%s is not known to run on Node 24", use[1], use[2])
		}
	}
}
