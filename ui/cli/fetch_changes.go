package cli

import (
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// reportExtras says what has become of the files that the copy had and the share does not.
func (c *console) reportExtras(fetched api.FetchResult) {
	if fetched.Extra > 0 {
		c.remark("The copy has %s that the share does not have. Add --delete to remove such files, and --dry-run to list them first.", words.Count(fetched.Extra, "file"))
	}
	if len(fetched.Deleted) > 0 {
		c.remark("Deleted %s that the share does not have.", words.Count(len(fetched.Deleted), "item"))
	}
}

// reportChanges prints the result of a dry run.
func (c *console) reportChanges(fetched api.FetchResult) error {
	changes := fetched.Changes
	err := result(c, fetched, func(p *page) {
		list := func(action string, paths []api.Text) {
			for _, path := range paths {
				p.row(action, string(path))
			}
		}
		list("add", changes.Add)
		list("replace", changes.Replace)
		list("compare", changes.Compare)
		list("delete", changes.Delete)
	})
	if len(changes.Compare) > 0 {
		c.remark("Files to compare are packed with one that differs, and are replaced only if they differ too.")
	}
	if len(changes.Add)+len(changes.Replace)+len(changes.Compare)+len(changes.Delete) == 0 {
		c.remark("%s is up to date.", fetched.Path)
	} else {
		c.remark("This was a dry run, so %s has not been changed.", fetched.Path)
	}
	return err
}

// reportLeftover warns of a partial that a cancelled download has left on a disk that is away.
func (c *console) reportLeftover(path api.Text) {
	if path != "" {
		c.warn("The disk that holds %s is not connected, so that could not be deleted. Delete it once the disk is back.", path)
	}
}
