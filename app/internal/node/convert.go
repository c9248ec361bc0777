package node

import (
	"time"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/index"
)

// mapped never returns nil, which JSON would show as null.
func mapped[From, To any](list []From, convert func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = convert(item)
	}
	return out
}

func fromTexts(texts []api.Text) []string {
	return mapped(texts, func(text api.Text) string { return string(text) })
}

func toSkipped(skipped []blocks.Skipped) []api.Skipped {
	return mapped(skipped, func(s blocks.Skipped) api.Skipped { return api.Skipped{Path: api.Text(s.Path), Reason: s.Reason} })
}

// seconds is bounded at a century, so that no number overflows.
func seconds(n float64) time.Duration {
	const century = 100 * 365 * 24 * 3600
	return time.Duration(min(n, century) * float64(time.Second))
}

func (n *Node) describe(share index.Share, scattered index.Scatter) api.Share {
	state := api.ShareSeeding
	switch {
	case share.Condition == index.Missing:
		state = api.ShareMissing
	case share.Condition == index.Changed:
		state = api.ShareChanged
	case n.library.Checking(share.Key):
		state = api.ShareChecking
	case share.Partial:
		state = api.SharePartial
	}
	var code string
	if scattered.Addrs != nil {
		code = scattered.Code.String()
	}
	link := blocks.Link{ID: share.ID, Name: share.Name, Addrs: n.network.LinkAddrs(scattered.Addrs), Executable: share.Executable, Private: n.group.IsPrivate()}
	return api.Share{
		ID: share.ID.String(), Key: share.Key.String(), Name: api.Text(share.Name), Size: share.Size, Files: share.Files,
		Link: link.String(), Scatter: code, Public: share.Public, SentBytes: share.Sent, State: state, Expires: share.Expires,
		Paths: toTexts(share.Paths), Exclude: toTexts(share.Exclude), Salted: share.Salted,
	}
}

func toTexts(texts []string) []api.Text {
	return mapped(texts, func(text string) api.Text { return api.Text(text) })
}

func describeEntry(e blocks.Entry) api.Entry {
	entry := api.Entry{Path: api.Text(e.Path), Type: api.EntryFile, Size: e.Size, Executable: e.Kind == blocks.Executable, Target: api.Text(e.Target)}
	switch e.Kind {
	case blocks.Folder:
		entry.Type = api.EntryFolder
	case blocks.Symlink:
		entry.Type = api.EntrySymlink
	}
	return entry
}
