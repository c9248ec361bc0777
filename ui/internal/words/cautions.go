package words

import (
	"fmt"
	"strings"

	"github.com/shoal/shoal/app/api"
)

// Cautions returns a sentence for each sign that a share holds more than the user means it to.
func Cautions(preview api.Preview, public bool) (sentences []string) {
	for _, glob := range preview.Unmatched {
		sentences = append(sentences, fmt.Sprintf("The pattern %s matches nothing, so it leaves nothing out.", glob))
	}
	if public && preview.HomeFolder {
		sentences = append(sentences, "This holds your home folder, with its hidden files, and anyone could find and download it.")
	}
	if public && len(preview.Sensitive) > 0 {
		sentences = append(sentences, fmt.Sprintf("Anyone could find and download what looks like keys or credentials: %s.", Some(preview.Sensitive)))
	}
	return sentences
}

// Some lists the first few names, and counts the rest.
func Some(names []api.Text) string {
	const shown = 5
	var first []string
	for _, name := range names[:min(len(names), shown)] {
		first = append(first, string(name))
	}
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(first, ", "), len(names)-shown)
	}
	return strings.Join(first, ", ")
}

// LastCopy says what is lost with a share whose removal deletes its last copy.
func LastCopy(removed api.Removed) string {
	if removed.LastCopy == api.LastCopyInHome {
		return fmt.Sprintf("%s was shared from a stream, so Shoal's copy of it may be the last one.", removed.Name)
	}
	return fmt.Sprintf("The files of %s are gone or have changed, so the group's boxes have its last copy.", removed.Name)
}
