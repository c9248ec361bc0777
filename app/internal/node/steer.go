package node

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// choose returns the downloads that a choice picks. A name stands for finished ones only if no other fits.
func (n *Node) choose(choice api.DownloadChoice) (chosen []api.Download, err error) {
	all, err := n.allDownloads()
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(d api.Download) bool {
		return choice.Dir != "" && d.Dir != choice.Dir || choice.Name != "" && d.Name != choice.Name
	})
	link, errLink := blocks.ParseLink(string(choice.Share))
	// A whole name never stands for the start of another, whose partial a cancel would delete.
	if exact := slices.DeleteFunc(slices.Clone(all), func(d api.Download) bool { return d.Name != choice.Share }); errLink != nil && len(exact) > 0 {
		all = exact
	}
	for _, finished := range []bool{false, true} {
		some := slices.DeleteFunc(slices.Clone(all), func(d api.Download) bool { return (d.State == api.DownloadFinished) != finished })
		if errLink != nil {
			matches := match(mapped(some, func(d api.Download) named { return named{destinationOf(d).ID, string(d.Name)} }), string(choice.Share))
			if len(matches) == 0 {
				continue
			} else if len(matches) > 1 {
				return nil, errAmbiguous(string(choice.Share), "downloads", matches)
			}
			link.ID = matches[0].id
		}
		if some = slices.DeleteFunc(some, func(d api.Download) bool { return d.ID != link.ID.String() }); len(some) > 0 {
			return some, nil
		}
	}
	return nil, invalid("%q is not a download in this home; `shoal list` shows them", choice.Share)
}

func destinationOf(d api.Download) index.Destination {
	link, _ := blocks.ParseLink(d.ID) // the node has written it
	return index.Destination{ID: link.ID, Dir: string(d.Dir), Name: string(d.Name)}
}

// steer acts on each of the chosen downloads, and collects what act makes of them.
func (n *Node) steer(choice api.DownloadChoice, act func(api.Download) (api.Download, error)) (api.Downloads, error) {
	n.steering.Lock()
	defer n.steering.Unlock()
	chosen, err := n.choose(choice)
	for i := 0; i < len(chosen) && err == nil; i++ {
		chosen[i], err = act(chosen[i])
	}
	return api.Downloads{Downloads: chosen}, explain(err)
}

// Pause halts downloads.
func (n *Node) Pause(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
	return n.steer(choice, func(d api.Download) (api.Download, error) {
		if err := n.downloads.halt(ctx, destinationOf(d), errPaused); err != nil {
			return d, err
		}
		row, err := n.index.Download(destinationOf(d))
		return describeDownload(row, nil), err
	})
}

// Resume carries on with downloads, as the node's own.
func (n *Node) Resume(ctx context.Context, resume api.ResumeRequest) (api.Downloads, error) {
	return n.steer(resume.DownloadChoice, func(d api.Download) (api.Download, error) {
		if d.State == api.DownloadRunning || d.State == api.DownloadFinished {
			return d, nil
		}
		row, err := n.index.Download(destinationOf(d))
		if err != nil {
			return d, err
		}
		request := requestOf(row)
		if request.TimeoutSeconds = 0; resume.Update || resume.KeepBoth {
			request.Update, request.KeepBoth = resume.Update, resume.KeepBoth
		}
		return n.Download(ctx, request)
	})
}

// Cancel gives downloads up.
func (n *Node) Cancel(ctx context.Context, choice api.DownloadChoice) (api.Downloads, error) {
	return n.steer(choice, func(d api.Download) (api.Download, error) {
		to := destinationOf(d)
		row, _ := n.index.Download(to) // with none, there is no partial
		if r := n.downloads.runs()[to]; r != nil && r.isAnothers(row) {
			return d, n.downloads.halt(ctx, to, errRemoved) // the run is what was listed, and it deletes its own partial
		}
		return d, n.abandon(ctx, to)
	})
}

// abandon ends a download, and deletes its partial, if it has one, and its row.
func (n *Node) abandon(ctx context.Context, to index.Destination) error {
	if err := n.downloads.halt(ctx, to, errRemoved); err != nil {
		return err
	}
	row, err := n.index.Download(to)
	if errors.Is(err, index.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	// The partial goes first, since on a full disk the index has no room to forget it.
	return errors.Join(os.RemoveAll(row.Partial), n.index.DeleteDownload(to))
}

// abandonAll gives up the unfinished downloads of a share, and returns the name of one.
func (n *Node) abandonAll(ctx context.Context, id blocks.ID) (name string, err error) {
	n.steering.Lock()
	defer n.steering.Unlock()
	downloads, err := n.allDownloads()
	for _, d := range downloads {
		if to := destinationOf(d); to.ID == id && d.State != api.DownloadFinished {
			name, err = to.Name, errors.Join(err, n.abandon(ctx, to))
		}
	}
	return name, err
}
