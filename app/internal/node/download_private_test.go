package node

import (
	"testing"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/settings"
)

func TestAPrivateGroupsDownloadDoesNotGoOnInPublic(t *testing.T) {
	t.Parallel()
	f := newFamily(t, 0, true)
	member := f.join()
	f.owner.set(func(s *settings.Settings) { s.UploadLimit = 1 << 20 })
	_, err := member.Download(t.Context(), api.FetchRequest{Link: f.owner.share(newFile(t, "film", noise(1, 12<<20))).Link, Dir: api.Text(t.TempDir())})
	ok(t, err)
	download := func() api.Download { return member.list().Downloads[0] }
	eventually(t, "a block has come", func() bool { return download().Done > 0 })
	_, err = member.LeaveGroup(t.Context(), api.LeaveGroupRequest{})
	if ok(t, err); download().State != api.DownloadPaused {
		t.Fatalf("after leaving it is %s", download().State)
	}
	_, err = member.Resume(t.Context(), api.ResumeRequest{DownloadChoice: download().Choice()})
	ok(t, err)
	eventually(t, "it has failed", func() bool { return download().State == api.DownloadFailed })
	wantFailure(t, download().Failure, api.CodeUnavailable, "private group")
}
