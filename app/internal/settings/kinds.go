package settings

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// kind is a type of value. What format gives, parse reads back unchanged.
type kind[T any] struct {
	parse  func(string) (T, error)
	format func(T) string
	// bare values are written to the file without quotes.
	bare bool
	// unit is what a number without one counts, if the value is a size or a rate.
	unit string
}

// field is a kind tied to its place in Settings.
type field struct {
	set  func(*Settings, string) error
	get  func(Settings) string
	bare bool
	unit string
}

func bind[T any](k kind[T], place func(*Settings) *T) field {
	return field{
		set: func(s *Settings, text string) error {
			value, err := k.parse(strings.TrimSpace(text))
			if err == nil {
				*place(s) = value
			}
			return err
		},
		get:  func(s Settings) string { return k.format(*place(&s)) },
		bare: k.bare,
		unit: k.unit,
	}
}

var (
	boolean         = kind[bool]{parse: parseBool, format: strconv.FormatBool, bare: true}
	count           = kind[int]{parse: parseCount, format: strconv.Itoa, bare: true}
	size            = kind[int64]{parse: ParseSize, format: formatSize, unit: "bytes"}
	rate            = kind[int64]{parse: parseRate, format: formatRate, unit: "bytes a second"}
	duration        = kind[time.Duration]{parse: ParseDuration, format: formatDuration}
	listenAddress   = kind[string]{parse: parseListen, format: verbatim}
	loopbackAddress = kind[string]{parse: parseLoopback, format: verbatim}
	optionalAddress = optional("off", parseListen)
	announceAddress = optional("auto", parseAnnounce)
	folder          = optional("none", parseFolder)
	addressList     = kind[[]string]{parse: parseAddresses, format: formatAddresses}
)

func verbatim(text string) string { return text }

func isNothing(text string) bool {
	return slices.Contains([]string{"", "none", "off", "false"}, strings.ToLower(text))
}

// optional makes a kind whose empty value goes by the given word.
func optional(word string, parse func(string) (string, error)) kind[string] {
	return kind[string]{
		parse: func(text string) (string, error) {
			if isNothing(text) || strings.EqualFold(text, word) {
				return "", nil
			}
			return parse(text)
		},
		format: func(value string) string {
			if value == "" {
				return word
			}
			return value
		},
	}
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("write true or false")
}

func parseCount(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > 1_000_000 {
		return 0, errors.New("write a whole number from 1 to 1000000")
	}
	return n, nil
}

func parseFolder(text string) (string, error) {
	if rest, ok := strings.CutPrefix(text, "~/"); ok {
		if user, err := os.UserHomeDir(); err == nil {
			text = filepath.Join(user, rest)
		}
	}
	// A node does not run in the folder of the command that started it.
	if !filepath.IsAbs(text) {
		return "", errors.New("write the folder's full path")
	}
	if text = filepath.Clean(text); text != strings.TrimSpace(text) {
		return "", errors.New("the folder's name ends in a space, which a setting cannot hold; rename it")
	}
	return text, nil
}

// hostName leaves out names that end in a number, which are mistyped IP addresses.
var hostName = regexp.MustCompile(`^([\w-]+\.)*[A-Za-z][\w-]*\.?$`)

// splitAddress reads host:port. The host may be empty and the port zero.
func splitAddress(text string) (host string, port uint16, ok bool) {
	host, digits, err := net.SplitHostPort(text)
	if err != nil {
		return "", 0, false
	}
	number, err := strconv.ParseUint(digits, 10, 16)
	_, notIP := netip.ParseAddr(host)
	return host, uint16(number), err == nil && (host == "" || notIP == nil || hostName.MatchString(host))
}

func parseListen(text string) (string, error) {
	if !strings.Contains(text, ":") {
		text = ":" + text
	}
	if _, _, ok := splitAddress(text); !ok {
		return "", errors.New("write an address and a port, such as :7462, 192.0.2.1:7462 or [::1]:7462")
	}
	return text, nil
}

func parseLoopback(text string) (string, error) {
	host, port, ok := splitAddress(text)
	if strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	ip, err := netip.ParseAddr(host)
	if !ok || err != nil || !ip.IsLoopback() {
		return "", errors.New("the control API listens on loopback only; write an address such as 127.0.0.1:7463")
	}
	return netip.AddrPortFrom(ip, port).String(), nil
}

// isDialable reports whether another node could connect to the address.
func isDialable(text string) bool {
	host, port, ok := splitAddress(text)
	ip, _ := netip.ParseAddr(host) // A name gives the zero address, which passes.
	return ok && host != "" && port != 0 && !ip.IsUnspecified() && !ip.IsMulticast()
}

func parseAnnounce(text string) (string, error) {
	if !isDialable(text) {
		return "", errors.New("write the host and port at which others reach this node, such as 203.0.113.5:7462")
	}
	return text, nil
}

func parseAddresses(text string) ([]string, error) {
	if isNothing(text) {
		return nil, nil
	}
	var list []string
	for address := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		if !isDialable(address) {
			return nil, errors.New("write each as host:port, such as example.org:7462, with commas between")
		}
		list = append(list, address)
	}
	return list, nil
}

func formatAddresses(list []string) string {
	if len(list) == 0 {
		return "none"
	}
	return strings.Join(list, ",")
}
