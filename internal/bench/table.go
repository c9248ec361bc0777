//go:build linux

package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"

	"github.com/shoal/shoal/internal/lab"
)

// line is one line of the table.
type line struct {
	work, shoal, peers, ratio string
	verdict
	failed bool
}

// verdict is a target in words, and whether a figure meets it.
type verdict struct {
	target string
	met    bool
}

// unit writes a figure down.
type unit func(float64) string

func seconds(x float64) string   { return fmt.Sprintf("%.2f s", x) }
func factor(x float64) string    { return fmt.Sprintf("%.2f", x) }
func percent(x float64) string   { return fmt.Sprintf("%.1f%%", 100*x) }
func megabytes(x float64) string { return fmt.Sprintf("%.1f MB", x/1e6) }
func megabits(x float64) string  { return fmt.Sprintf("%.1f Mbit/s", x/1e6) }
func kibiRate(x float64) string  { return fmt.Sprintf("%.2f KiB/s", x/1024) }
func megaRate(x float64) string  { return megabytes(x) + "/s" }

func sized(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
func counted(n int) string     { return humanize.Comma(int64(n)) }

func atMost(figure, limit float64, u unit) verdict {
	return verdict{"at most " + u(limit), figure <= limit}
}

func atLeast(figure, limit float64, u unit) verdict {
	return verdict{"at least " + u(limit), figure >= limit}
}

func near(ratio, tolerance float64) verdict {
	return verdict{"within " + percent(tolerance), math.Abs(ratio-1) <= tolerance}
}

// bounded is the line of a figure that has a fixed ceiling and no peer.
func bounded(work string, figure, limit float64, u unit) line {
	return line{work: work, shoal: u(figure), verdict: atMost(figure, limit, u)}
}

// listed names each mover with its figure.
func listed(movers []mover, figures []float64, u unit) string {
	parts := make([]string, len(movers))
	for i, m := range movers {
		parts[i] = m.name + " " + u(figures[i])
	}
	return strings.Join(parts, "; ")
}

type table struct{ body strings.Builder }

func (t *table) add(name string, lines []line) {
	for _, l := range lines {
		outcome := "**missed**"
		if l.failed {
			outcome = "**failed**"
		} else if l.met {
			outcome = "met"
		}
		cells := []string{"`" + name + "`", l.work, l.shoal, l.peers, l.ratio, l.target, outcome}
		fmt.Fprintf(&t.body, "| %s |\n", strings.Join(cells, " | "))
	}
}

func (t *table) String() string {
	return "| Row | Work | Shoal | Compared with | Ratio | Target | Result |\n|---|---|---|---|---|---|---|\n" + t.body.String()
}

// conditions describes the run, the hardware and the programs.
func (b *bench) conditions() string {
	cpuinfo, _ := os.ReadFile("/proc/cpuinfo") // the model is then unknown
	congestion, _ := os.ReadFile("/proc/sys/net/ipv4/tcp_congestion_control")
	var system unix.Sysinfo_t
	_ = unix.Sysinfo(&system) // fails only for a bad pointer

	var text strings.Builder
	fmt.Fprintf(&text, "Medians of %d runs. Peak memory and the idle nodes are measured once.", b.runs)
	if b.scale != 1 {
		fmt.Fprintf(&text, " **Sizes are scaled by %g, and the targets are not.**", b.scale)
	}
	fmt.Fprintf(&text, "\n\nHardware: %s, %d cores, %s of memory, with all ends on it. Linux %s, TCP %s, and cubic in the rows with homes.\n\nPrograms: ",
		find(`model name\s*: (.*)`, cpuinfo), runtime.NumCPU(), sized(int64(system.Totalram)*int64(system.Unit)),
		version("uname", "-r"), strings.TrimSpace(string(congestion)))
	shoal, _ := exec.Command(b.program, "version").Output()
	fmt.Fprintf(&text, "%s, libtorrent %s, rsync %s, OpenSSH %s, iperf3 %s, b3sum %s.",
		find(`(.+)`, shoal), version(lab.Python, "-c", "import libtorrent; print(libtorrent.__version__)"),
		version("rsync", "--version"), version("ssh", "-V"), version("iperf3", "--version"), version("b3sum", "--version"))
	return text.String()
}

func version(program string, args ...string) string {
	output, _ := exec.Command(program, args...).CombinedOutput() // the version is then unknown
	return find(`(\d+\.\d[\d.]*)`, output)
}

// find returns what the pattern's one group matches.
func find(pattern string, text []byte) string {
	var found string
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		found = string(match[1])
	}
	return cmp.Or(found, "unknown")
}
