package blocks

import (
	"encoding/binary"
	"encoding/hex"
	"strings"

	"github.com/shoal/shoal/blocks/internal/codec"
	"github.com/shoal/shoal/blocks/internal/pasted"
	"github.com/shoal/shoal/blocks/internal/token"
)

const (
	linkScheme   = "shoal://"
	inviteScheme = "shoal-group://"
	linkVersion  = 1

	// MaxLinkAddrs is how many addresses a link can carry.
	MaxLinkAddrs = 4
	maxLinkText  = 64 << 10
)

const (
	flagPrivate = 1 << iota
	flagExecutable
	flagSized
)

// Link is what one person hands another so that they can fetch a share.
type Link struct {
	ID ID
	// Name is only a label, and may be empty. It is one path element.
	Name string
	// Addrs are tried as holders and as gateways to the DHT. Those past
	// MaxLinkAddrs are left out of the text.
	Addrs []Addr
	// Private marks a share that only the members of a private group can fetch.
	Private bool
	// Executable is the executable bit of a share that is a single file.
	Executable bool
	// Size, unless nil, is the size that the link's author claims for the share.
	Size *int64
}

// String returns the link as text in which a shell finds nothing to act on.
func (l Link) String() string {
	var flags byte
	if l.Private {
		flags |= flagPrivate
	}
	if l.Executable {
		flags |= flagExecutable
	}
	if l.Size != nil {
		flags |= flagSized
	}
	payload := append([]byte{linkVersion, flags}, l.ID[:]...)
	if l.Size != nil {
		payload = binary.AppendUvarint(payload, uint64(*l.Size))
	}
	payload = AppendAddrs(payload, l.Addrs[:min(len(l.Addrs), MaxLinkAddrs)])
	return linkScheme + token.Encode(payload) + labelSuffix(l.Name)
}

// ParseLink finds the one link in text as people paste it, whatever stands around it,
// or reads a bare ID in hexadecimal. Its errors wrap ErrLink and say what is wrong.
func ParseLink(text string) (Link, error) {
	payload, name, err := splitToken(text, linkScheme, "link")
	if err != nil {
		if raw, errID := hex.DecodeString(pasted.Word(text[:min(len(text), maxLinkText)])); errID == nil && len(raw) == len(ID{}) {
			return Link{ID: ID(raw)}, nil
		}
		return Link{}, err
	}
	link, err := decodeLink(payload)
	if err != nil {
		return Link{}, err
	}
	if link.Name = name; name != "" && !ValidName(name) {
		return Link{}, errorOf(ErrLink, "the link's name %q is not a plain file name; to fetch it anyway, delete the name, which starts at the first / after shoal://", name)
	}
	return link, nil
}

// ValidName reports whether name can label a share: it is one path element.
func ValidName(name string) bool {
	return name != "" && name != "." && name != ".." && len(name) <= maxPath && !strings.ContainsAny(name, "/\x00")
}

func decodeLink(payload []byte) (Link, error) {
	in := codec.Decoder{Rest: string(payload)}
	version, flags := in.Byte(), in.Byte()
	if version != linkVersion {
		return Link{}, errorOf(ErrLink, "the link is from a newer version of Shoal; upgrade to fetch it")
	}
	link := Link{Private: flags&flagPrivate != 0, Executable: flags&flagExecutable != 0}
	copy(link.ID[:], in.Take(len(link.ID)))
	if flags&flagSized != 0 {
		link.Size = new(int64(in.Uvarint()))
	}
	var ok bool
	if link.Addrs, ok = trailingAddrs(in); !ok || link.Size != nil && *link.Size < 0 {
		return Link{}, errorOf(ErrLink, "the link is damaged: its contents cannot be read; ask for a new one")
	}
	return link, nil
}
