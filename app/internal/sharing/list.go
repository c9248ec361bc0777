package sharing

import (
	"context"
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// refreshWait bounds how long a listing waits for its shares to be checked.
const refreshWait = 2 * time.Second

// Refresh looks at the shares' files, and waits briefly for those that have to be compared.
func (s *Service) Refresh(ctx context.Context) error {
	shares, err := s.config.Index.Shares()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, refreshWait)
	defer cancel()
	s.config.Library.Refresh(ctx, shares)
	return nil
}

// List returns the shares as they were last found.
func (s *Service) List() ([]api.Share, error) {
	sent := s.config.Library.RecentlySent()
	shares, err := s.config.Index.Shares()
	scatters := s.scatters(nil)
	return convert.Each(shares, func(share index.Share) api.Share {
		share.Sent = max(share.Sent, sent[share.Key])
		return s.describe(share, scatters[share.Key])
	}), err
}

func (s *Service) describe(share index.Share, scattered index.Scatter) api.Share {
	state := api.ShareSeeding
	switch {
	case share.Suspended:
		state = api.ShareSuspended
	case share.Condition == index.Missing:
		state = api.ShareMissing
	case share.Condition == index.Changed:
		state = api.ShareChanged
	case s.config.Library.Checking(share.Key):
		state = api.ShareChecking
	case share.Partial:
		state = api.SharePartial
	}
	var code string
	if scattered.Addrs != nil {
		code = scattered.Code.String()
	}
	link := blocks.Link{ID: share.ID, Name: share.Name, Addrs: s.config.Network.LinkAddrs(scattered.Addrs), Executable: share.Executable, Private: s.config.Group.IsPrivate()}
	return api.Share{
		ID: share.ID.String(), Key: share.Key.String(), Name: api.Text(share.Name), Size: share.Size, Files: share.Files,
		Link: link.String(), Scatter: code, Public: share.Public, SentBytes: share.Sent, State: state, Expires: share.Expires,
		Paths: convert.Texts(share.Paths), Exclude: convert.Texts(share.Exclude), All: share.All, Salted: share.Salted,
		Away: share.Condition != index.Intact && s.config.Library.IsAway(share),
	}
}
