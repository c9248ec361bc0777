package sharing

import (
	"crypto/rand"
	"errors"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// saltUnder is the size under which a share's content is taken to be guessable.
const saltUnder = 1 << 20

var errExpired = &api.Error{Code: api.CodeFailed, Message: "this link has expired in this home, and is not served again; share the files to get a new one"}

// linked is some bytes under one of their links.
type linked struct {
	source *blocks.Source
	salted bool
	// usual is the key of the link that the bytes have unless they were given a new one.
	usual blocks.Key
}

func (l linked) id() blocks.ID { return l.source.Manifest().ID() }

// usualLink returns the link that follows from the bytes and, if salted, the home's secret.
func (s *Service) usualLink(plain *blocks.Source, salted bool) linked {
	if salted {
		plain = plain.Salted(s.config.Salt)
	}
	return linked{plain, salted, plain.Manifest().ID().Key()}
}

// latestLink returns the last link that has taken the place of l, or else l.
func (s *Service) latestLink(l linked) (linked, error) {
	secret, err := s.config.Index.LinkSecret(l.usual)
	if errors.Is(err, index.ErrNotFound) {
		return l, nil
	}
	return linked{l.source.Salted(secret), true, l.usual}, err
}

// newLink gives l's bytes a link that nobody has had, which is their latest from now on.
func (s *Service) newLink(l linked) (linked, error) {
	var secret [32]byte
	_, _ = rand.Read(secret[:]) // it never fails
	return linked{l.source.Salted(secret), true, l.usual}, s.config.Index.SetLinkSecret(l.usual, secret)
}

// history says whether a link has ended, and how. It is empty for one that works or never has.
func (s *Service) history(id blocks.ID) (api.LinkHistory, error) {
	history := api.LinkRemoved
	expires, err := s.config.Index.Ended(id.Key())
	if errors.Is(err, index.ErrNotFound) {
		var share index.Share
		share, err = s.config.Index.Share(id.Key())
		if history, expires = "", share.Expires; share.Suspended {
			history = api.LinkSuspended
		}
	}
	switch {
	case errors.Is(err, index.ErrNotFound):
		return "", nil
	case !expires.IsZero() && !expires.After(time.Now()):
		return api.LinkExpired, err
	}
	return history, err
}

// chooseLink returns the link that a request gives to some bytes, and what the user has to know of it.
func (s *Service) chooseLink(plain *blocks.Source, request api.ShareRequest) (l linked, history api.LinkHistory, err error) {
	salted := !request.Public && plain.Manifest().Size() < saltUnder
	if request.Salted != nil {
		salted = *request.Salted
	}
	l = s.usualLink(plain, salted)
	if request.NewLink {
		l, err = s.newLink(l)
		return l, "", err
	}
	if wantsPlain := request.Salted != nil && !salted; wantsPlain {
		if history, err = s.history(l.id()); err != nil || history != api.LinkExpired {
			return l, history, err
		}
	}
	if l, err = s.latestLink(l); err != nil {
		return l, "", err
	}
	latest, err := s.history(l.id())
	if err == nil && latest == api.LinkExpired {
		l, err = s.newLink(l)
	}
	if latest != "" {
		history = latest
	}
	return l, history, err
}

// otherLinks returns the IDs of the shares from source's paths that are served under other links.
func (s *Service) otherLinks(source *blocks.Source) (ids []string, err error) {
	earlier, err := s.config.Index.SharedFrom(source)
	for _, share := range earlier {
		if share.ID != source.Manifest().ID() && !share.Suspended {
			ids = append(ids, share.ID.String())
		}
	}
	return ids, err
}
