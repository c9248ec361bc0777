package cli

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestRootLeavesOnlyTheOwnersFilesInAHome(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can act as another user")
	}
	const nobody = 65534
	top := t.TempDir()
	if err := errors.Join(os.Chmod(filepath.Dir(top), 0o755), os.Chown(top, nobody, nobody)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := stopNodes(top); err != nil {
			t.Error(err)
		}
	})
	// The first command of each line finds no home yet.
	for name, commands := range map[string][]string{
		"config": {"config set store 1MB", "share -", "config unset store", "doctor --new-identity", "stop"},
		"share":  {"share -"},
	} {
		for _, command := range commands {
			cmd := exec.Command("shoal", append(strings.Fields(command), "--home", filepath.Join(top, name, "home"))...)
			cmd.Env, cmd.Stdin = append(os.Environ(), sealedEnv...), strings.NewReader("piped")
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Fatalf("%s: %v: %s", command, err, out)
			}
		}
	}
	err := filepath.Walk(top, func(path string, info fs.FileInfo, err error) error {
		if err == nil && (info.Sys().(*syscall.Stat_t).Uid != nobody || info.Sys().(*syscall.Stat_t).Gid != nobody) {
			t.Errorf("%s is not the owner's", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
