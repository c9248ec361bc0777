package cli

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

// screen is a terminal that knows the codes that a bar needs. It fails the test
// on any other, and on text that reaches the last column, where terminals wrap.
type screen struct {
	t      *testing.T
	width  int
	above  []string // the lines that have ended
	cells  []string // the cursor's line; a wide character's second cell is empty
	cursor int
}

var screenInput = regexp.MustCompile(`(?s)\x1b\[[02]K|.`)

func (s *screen) Write(p []byte) (int, error) {
	for _, input := range screenInput.FindAllString(string(p), -1) {
		switch input {
		case "\r":
			s.cursor = 0
		case "\n":
			s.above, s.cells, s.cursor = append(s.above, s.line()), nil, 0
		case "\x1b[0K":
			s.cells = s.cells[:s.cursor]
		case "\x1b[2K":
			s.cells = slices.Repeat([]string{" "}, s.cursor)
		default:
			cells := append([]string{input}, make([]string, max(runewidth.StringWidth(input)-1, 0))...)
			s.cells = slices.Replace(s.cells, s.cursor, min(s.cursor+len(cells), len(s.cells)), cells...)
			if s.cursor += len(cells); s.cursor >= s.width || words.Escape(input) != input {
				s.t.Fatalf("%d columns: cannot show %q of %q", s.width, input, p)
			}
		}
	}
	return len(p), nil
}

func (s *screen) line() string { return strings.TrimRight(strings.Join(s.cells, ""), " ") }

func (s *screen) console() *console {
	return &console{stderr: s, width: func() int { return s.width }}
}

func (s *screen) wantLine(want string) {
	s.t.Helper()
	if got := s.line(); got != want {
		s.t.Errorf("%d columns:\n got %q\nwant %q", s.width, got, want)
	}
}

var quarterDone = api.Progress{Phase: api.PhaseDownloading, Done: 250e6, Total: 1e9, Sources: 3, Path: api.PathRelayed}

// showMoving shows p a second after it was 10 MB less.
func showMoving(m *meter, p api.Progress) {
	before, now := p, time.Now()
	before.Done -= 10e6
	m.show(before, now)
	m.show(p, now.Add(time.Second))
}

func TestProgressGivesUpTheBarAndThenTheFigures(t *testing.T) {
	for width, want := range map[int]string{
		200: "downloading  25% " + strings.Repeat("█", 10) + strings.Repeat("░", 30) + "  250 MB/1.0 GB   10 MB/s  1m15s left  3 relayed",
		80:  "downloading  25% ██░░░░░░  250 MB/1.0 GB   10 MB/s  1m15s left  3 relayed",
		72:  "downloading  25%  250 MB/1.0 GB   10 MB/s  1m15s left  3 relayed",
		48:  "downloading  25%  250 MB/1.0 GB   10 MB/s",
		30:  "downloading  25%",
		15:  "down  25%",
		10:  "",
	} {
		s := &screen{t: t, width: width}
		showMoving(newMeter(s.console()), quarterDone)
		s.wantLine(want)
	}
}

func TestProgressFitsEveryWidthAndLeavesNothingAfterAnInterrupt(t *testing.T) {
	for _, p := range []api.Progress{
		quarterDone,
		{Phase: api.PhaseHashing, Done: 4e12, Total: 4e12},
		{Phase: api.PhaseFinding},
		{Phase: api.PhaseHashing, Done: 250e6},
		{Phase: "ダウンロード中", Done: 250e6, Total: 1e9},
		{Phase: "\x1b[2J旅行\n", Done: 250e6},
		{Phase: api.PhaseDownloading, Done: 250e6, Total: 1e9, Path: "中継\x1b[31m\u202e"},
	} {
		for width := 4; width < 200; width++ {
			s := &screen{t: t, width: width}
			m := newMeter(s.console())
			showMoving(m, p)
			if s.line() != "" {
				_, _ = s.Write([]byte(echoedInterrupt))
			} else if width > 10 {
				t.Errorf("%d columns: nothing is shown of %+v", width, p)
			}
			m.erase()
			if s.wantLine(""); s.cursor != 0 || len(s.above) > 0 {
				t.Errorf("%d columns: the cursor is in column %d, below %q", width, s.cursor, s.above)
			}
		}
	}
}

func TestProgressFollowsAResize(t *testing.T) {
	s, now := &screen{t: t}, time.Now()
	m := newMeter(s.console())
	for _, s.width = range []int{150, 40, 8, 80, 200, 20} {
		fresh := &screen{t: t, width: s.width}
		newMeter(fresh.console()).show(quarterDone, now)
		m.show(quarterDone, now)
		s.wantLine(fresh.line())
	}
	s.width = 5
	m.erase()
	s.wantLine("")
}

func TestProgressFollowsTheWorkWhereverItGoes(t *testing.T) {
	s, now := &screen{t: t, width: 60}, time.Now()
	m := newMeter(s.console())
	for _, step := range []struct {
		phase       api.Phase
		done, total int64
		want        string
	}{
		{api.PhaseFinding, 0, 0, "| finding holders"},
		{api.PhaseFinding, 0, 0, "/ finding holders"},
		{api.PhaseChecking, 800, 800, "checking 100% ████████   800 B/800 B"},
		{api.PhaseChecking, 400, 800, "checking  50% ████░░░░   400 B/800 B"},
		{api.PhaseChecking, 401, 800, "checking  50% ████░░░░   401 B/800 B"},
		{api.PhaseHashing, 0, 800, "hashing   0% ░░░░░░░░     0 B/800 B"},
		{api.PhaseHashing, 799, 800, "hashing  99% ███████░   799 B/800 B"},
		{api.PhaseHashing, 900, 800, "hashing 100% ████████   900 B/800 B"},
		{api.PhaseHashing, 900, 1800, "hashing  50% ████░░░░   900 B/1.8 kB"},
		{api.PhaseSyncing, 0, 0, "| syncing"},
	} {
		m.show(api.Progress{Phase: step.phase, Done: step.done, Total: step.total}, now)
		s.wantLine(step.want)
	}
}

func TestOnlyNotesStayOnScreenAndTheyStayText(t *testing.T) {
	s := &screen{t: t, width: 80}
	_, _ = watch(s.console(), func(progress func(api.Progress)) (int, error) {
		for _, note := range []string{"", "asking 旅行\x1b[2J [red]", "", "asking 旅行\x1b[2J [red]"} {
			progress(api.Progress{Phase: api.PhaseHashing, Done: 9, Total: 9, Note: note})
			s.wantLine("hashing 100% ████████     9 B/9 B")
		}
		return 0, nil
	})
	if s.wantLine(""); !slices.Equal(s.above, []string{`asking 旅行\x1b[2J [red]`}) {
		t.Errorf("the screen holds %q", s.above)
	}
}

func TestPipeGetsEachNoteOnceAndNoBar(t *testing.T) {
	for quiet, want := range map[bool]string{false: "asking\ntrying \\x1b\n", true: ""} {
		var out strings.Builder
		_, _ = watch(&console{stderr: &out, quiet: quiet}, func(progress func(api.Progress)) (int, error) {
			for _, note := range []string{"asking", "", "asking", "trying \x1b", "asking"} {
				progress(api.Progress{Phase: api.PhaseFinding, Total: 9, Note: note})
			}
			return 0, nil
		})
		if out.String() != want {
			t.Errorf("quiet %v: %q", quiet, &out)
		}
	}
}
