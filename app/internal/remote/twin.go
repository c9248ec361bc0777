package remote

import (
	"errors"
	"fmt"
	"slices"

	"github.com/shoal/shoal/app/internal/twins"
	"github.com/shoal/shoal/index"
)

// blameTwin adds to the error of a share that was not found, if a node with this one's
// identity made its link and this home knows nothing of it. A node cannot call its own contact.
func (s *Share) blameTwin(err error) error {
	if !slices.ContainsFunc(s.link.Addrs, s.client.Network.IsOwnContact) {
		return err
	}
	if _, errEnded := s.client.Index.Ended(s.link.ID.Key()); !errors.Is(errEnded, index.ErrNotFound) {
		return err
	}
	s.client.Network.Twins.Note("a link that this home does not share was made under its identity")
	return fmt.Errorf("%w; the link was made under this home's own identity, so if it came from another machine, one home is a copy of the other: %s", err, twins.Mend)
}
