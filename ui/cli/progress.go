package cli

import (
	"bufio"
	"fmt"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"
	"github.com/schollz/progressbar/v3"

	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/ui/internal/words"
)

const (
	minBar = 8
	maxBar = 40
	// echoedInterrupt is what a terminal adds to the line on Ctrl-C.
	echoedInterrupt = "^C"
	// unknownTotal makes progressbar draw a spinner in place of a percentage and a bar.
	unknownTotal = -1
	// The columns that progressbar itself adds to a line with a percentage, and to one with a spinner.
	percentColumns = len(" 100% " + "  ")
	spinnerColumns = len("| " + "  ")
)

// meter shows the progress of one call: on a terminal as a bar, and anywhere the
// node's notes as plain lines, once each.
type meter struct {
	*console
	noted map[string]bool
	speed words.Speedometer

	// bar is nil while none is on screen. It counts up to total.
	bar   *progressbar.ProgressBar
	total int64
	// frame gathers what the bar writes for one update, so that the line does not flicker.
	frame *bufio.Writer
}

func newMeter(c *console) *meter {
	return &meter{console: c, noted: map[string]bool{}, frame: bufio.NewWriter(c.stderr)}
}

// watch runs a call with a meter, and leaves the screen clean.
func watch[T any](c *console, call func(progress func(api.Progress)) (T, error)) (T, error) {
	m := newMeter(c)
	defer m.erase()
	return call(func(p api.Progress) { m.show(p, time.Now()) })
}

func (m *meter) show(p api.Progress, now time.Time) {
	if m.quiet {
		return
	}
	if p.Note != "" && !m.noted[p.Note] {
		m.noted[p.Note] = true
		m.erase()
		m.remark("%s", p.Note)
	}
	if m.width == nil {
		return
	}
	// A line that fills the last column makes some terminals wrap, and a wrapped line cannot be erased.
	room := m.width() - 1 - len(echoedInterrupt)
	if layout, fits := fitProgress(p, m.speed.Rate(p, now), room); fits {
		m.draw(p, layout)
	} else {
		m.erase()
	}
}

// draw updates the bar. Like erase, it ignores errors: a terminal that cannot be
// written to is no reason to stop the work.
func (m *meter) draw(p api.Progress, layout []progressbar.Option) {
	total := p.Total
	if total <= 0 {
		total = unknownTotal
	}
	// A bar that has reached its total never draws again, but the work may go on.
	if m.bar == nil || m.bar.IsFinished() || total != m.total {
		m.total, m.bar = total, progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(m.frame),
			// Erasing with spaces would wrap in a window that has shrunk, and miss an echoed ^C.
			progressbar.OptionUseANSICodes(true),
			// The spinner turns with each update, and needs no goroutine.
			progressbar.OptionSetSpinnerChangeInterval(0),
			// The library's estimate would count what a resumed download already had as speed.
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
		)
	}
	for _, apply := range layout {
		apply(m.bar)
	}
	// Despite its name, RenderBlank draws the current state.
	if total != unknownTotal {
		if !m.bar.IsStarted() {
			_ = m.bar.RenderBlank() // Clear overlooks a bar that was first drawn at 100%.
		}
		_ = m.bar.Set64(min(max(p.Done, 0), total))
	}
	_ = m.bar.RenderBlank() // Set64 draws only when the percentage changes.
	_ = m.frame.Flush()
}

func (m *meter) erase() {
	if m.bar != nil {
		_ = m.bar.Clear()
		_ = m.frame.Flush()
		m.bar = nil
	}
}

// fitProgress returns the options that fit a bar and its text into so many columns.
// As room runs out, the bar shrinks and goes, then the figures go, from the right,
// and then the name of the phase is cut. At last nothing fits.
func fitProgress(p api.Progress, rate float64, room int) (layout []progressbar.Option, fits bool) {
	label, figures := words.Escape(string(p.Phase)), progressFigures(p, rate)
	if p.Phase == api.PhaseFinding {
		label += " holders"
	}
	if p.Total <= 0 {
		room -= spinnerColumns
		label = runewidth.Truncate(label, room, "")
		afterLabel, _ := joinFitting(figures, room-runewidth.StringWidth(label))
		return []progressbar.Option{progressbar.OptionSetDescription(label + afterLabel)}, room >= 0
	}

	// The bar's width follows the room alone where it can, so that it holds still.
	const widestText = len("downloading  999 MB/999 MB  999 MB/s  59m59s left  10 callback")
	room -= percentColumns
	label = runewidth.Truncate(label, room, "")
	free := room - runewidth.StringWidth(label)
	afterBar, allFit := joinFitting(figures, free)
	width := min(max(room-widestText, minBar), maxBar, free-runewidth.StringWidth(afterBar))
	if width < minBar || !allFit {
		width, afterBar = 0, strings.TrimPrefix(afterBar, " ") // The percentage ends with a space of its own.
	}
	return []progressbar.Option{
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(width),
		progressbar.OptionSetTheme(progressbar.Theme{Saucer: "█", SaucerPadding: "░", BarEnd: afterBar}),
	}, room >= 0
}

// progressFigures returns what is known of the bytes, rate, time left and sources, in that order.
func progressFigures(p api.Progress, rate float64) (figures []string) {
	switch {
	case p.Total > 0:
		figures = append(figures, sizeColumn(words.Size(p.Done))+"/"+words.Size(p.Total))
	case p.Done > 0:
		figures = append(figures, words.Size(p.Done))
	}
	if rate > 0 {
		figures = append(figures, sizeColumn(words.Size(int64(rate)))+"/s")
		if left := words.Left(p, rate); left != "" {
			figures = append(figures, left)
		}
	}
	if p.Phase == api.PhaseDownloading {
		sources := words.Count(p.Sources, "source")
		if p.Path != "" {
			// Without the word "sources", the bar still fits in 80 columns.
			sources = fmt.Sprint(p.Sources, " ", words.Escape(string(p.Path)))
		}
		figures = append(figures, sources)
	}
	return figures
}

// joinFitting joins as many of the first figures as fit the room, with two spaces before each.
func joinFitting(figures []string, room int) (text string, all bool) {
	for _, figure := range figures {
		longer := text + "  " + figure
		if runewidth.StringWidth(longer) > room {
			return text, false
		}
		text = longer
	}
	return text, true
}
