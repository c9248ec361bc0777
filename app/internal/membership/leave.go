package membership

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/shoal/shoal/app/api"
)

// checkLeave refuses to leave while that would lose anything. It names all that
// is at stake at once, as one --force overrides it all.
func (s *Service) checkLeave(ctx context.Context) error {
	unsent, err := s.config.Scatter.Deliver(ctx)
	if err != nil {
		return err
	}
	owned, err := s.config.Scatter.OwnedNames()
	if err != nil {
		return err
	}
	var stakes, ways []string
	code := api.CodeUnavailable
	if held := len(s.config.Vault.Held(nil)); held > 0 {
		code = api.CodeFailed
		stakes = append(stakes, fmt.Sprintf("this box holds %s for the group, which leaving deletes", english.Plural(held, "shard", "")))
	}
	if len(owned) > 0 {
		code = api.CodeFailed
		stakes = append(stakes, fmt.Sprintf("the boxes keep %s of yours (%s), which you cannot delete from them once you have left", english.Plural(len(owned), "share", ""), firstFew(owned)))
		ways = append(ways, "free each with `shoal remove` first")
	}
	if unsent {
		stakes = append(stakes, "the boxes still hold shards of shares that you have removed, and none is online to be told")
		ways = append(ways, "bring a box back first")
	}
	if len(stakes) == 0 {
		return nil
	}
	ways = append(ways, "to take it all to another group, use `shoal group create --move NAME` or `shoal group join --move INVITE`", "to leave all the same, use --force")
	return &api.Error{Code: code, Message: strings.Join(stakes, ", and ") + "; " + strings.Join(ways, "; ")}
}

// leaveWithoutShards deletes the shards first, so that a private group's are never announced
// or served outside it, and none is left behind if leaving fails halfway. Some may
// arrive until the node has left, so it does so again afterwards.
func (s *Service) leaveWithoutShards() error {
	const why = "the box leaves its group"
	return errors.Join(s.config.Vault.Clear(why), s.config.Group.Leave(), s.config.Vault.Clear(why))
}

func firstFew(names []string) string {
	const few = 3
	if len(names) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	}
	return strings.Join(names, ", ")
}
