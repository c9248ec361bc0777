package sharing

import (
	"cmp"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoal/shoal/blocks"
)

// Where programs keep keys and credentials, in lower case.
var (
	// secretPlaces are files or folders, wherever they lie.
	secretPlaces = []string{
		".ssh", ".gnupg", ".aws", ".azure", ".kube", ".password-store", ".pki", ".docker/config.json",
		".config/gcloud", ".config/gh/hosts.yml", ".config/rclone", ".config/sops", ".cargo/credentials.toml",
		".local/share/keyrings", ".local/share/kwalletd", ".local/share/shoal", "library/keychains",
		"microsoft/credentials", "microsoft/protect", "application support/shoal", "appdata/local/shoal",
		".netrc", "_netrc", ".git-credentials", ".npmrc", ".pypirc", ".pgpass", ".my.cnf", ".vault-token", ".htpasswd",
		".bash_history", ".zsh_history", ".env", ".envrc", "id_rsa", "id_dsa", "id_ecdsa", "id_ed25519",
		"logins.json", "key4.db", "login data", "wallet.dat", "etc/shadow", "ssl/private", "privkey.pem",
	}
	secretExtensions = []string{".kdbx", ".p12", ".pfx", ".ppk", ".jks", ".keystore", ".tfstate"}
	// templateExtensions mark a file such as .env.example, which is meant to be passed on.
	templateExtensions = []string{".example", ".sample", ".template", ".dist"}
)

// sensitiveEntries returns the entries that are, or hold, a file in a place for keys or credentials.
// The folders above the share count too, so that ~/.ssh/work is found when it is shared alone.
func sensitiveEntries(outline blocks.Outline) (found []string) {
	above := map[string]string{} // by the name at the top of the share
	for _, top := range outline.Paths {
		above[filepath.Base(top)] = filepath.ToSlash(filepath.Dir(top))
	}
	for _, e := range outline.Entries {
		if !e.Kind.IsFile() {
			continue
		}
		dir := filepath.ToSlash(outline.Paths[0])
		if len(outline.Paths) > 1 {
			top, _, _ := strings.Cut(e.Path, "/")
			dir = above[top]
		}
		if below, ok := secretPlace(path.Join(dir, e.Path)); ok {
			names := strings.Split(e.Path, "/")
			entry := cmp.Or(strings.Join(names[:max(len(names)-below, 0)], "/"), e.Path, path.Base(dir))
			if len(found) == 0 || found[len(found)-1] != entry {
				found = append(found, entry)
			}
		}
	}
	return found
}

// secretPlace reports whether a file is or lies in a place for secrets, and how many names below it.
func secretPlace(file string) (below int, ok bool) {
	file = strings.ToLower(file)
	for _, place := range secretPlaces {
		// Most paths fail the first test, which allocates nothing.
		if !strings.Contains(file, place) {
			continue
		}
		// A folder called .env is a Python environment.
		if _, rest, ok := strings.Cut(file+"/", "/"+place+"/"); ok && (place != ".env" || rest == "") {
			return strings.Count(rest, "/"), true
		}
	}
	name, extension := path.Base(file), path.Ext(file)
	return 0, slices.Contains(secretExtensions, extension) || strings.HasPrefix(name, ".env.") && !slices.Contains(templateExtensions, extension)
}
