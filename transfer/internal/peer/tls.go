package peer

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"math/big"
	"time"
)

const (
	// protocol is the version that ALPN offers.
	protocol = "shoal/1"
	// bindingLabel is the label under which keying material is exported.
	bindingLabel = "EXPORTER-shoal-v1"
)

// Run is a number that a node draws at each start. It tells apart two nodes that have one
// key, as they do after a home has been copied. Release 1 always gives 1.
type Run uint64

func newRun() Run {
	var random [8]byte
	_, _ = rand.Read(random[:])                               // it never fails
	return Run(binary.BigEndian.Uint64(random[:])>>2 | 1<<62) // so that all certificates are of one size
}

// tlsConfig serves both roles. A certificate only carries the node's key, whose
// possession the handshake proves, so no chain, name or date is checked. Its serial
// number is the run.
func tlsConfig(identity ed25519.PrivateKey, run Run) (*tls.Config, error) {
	template := &x509.Certificate{
		SerialNumber: new(big.Int).SetUint64(uint64(run)),
		NotBefore:    time.Unix(0, 0),
		NotAfter:     time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, identity.Public(), identity)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		Certificates:                []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: identity}},
		NextProtos:                  []string{protocol},
		ClientAuth:                  tls.RequireAnyClientCert,
		InsecureSkipVerify:          true,
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
	}, nil
}

// identify returns the other side's key, and a value that only the two ends of
// this very connection know.
func identify(state tls.ConnectionState) (node ed25519.PublicKey, binding []byte, err error) {
	if state.NegotiatedProtocol != protocol || len(state.PeerCertificates) == 0 {
		return nil, nil, errors.New("it is not a Shoal node")
	}
	node, ok := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey)
	if !ok {
		return nil, nil, errors.New("its key is not Ed25519")
	}
	binding, err = state.ExportKeyingMaterial(bindingLabel, nil, 32)
	return node, binding, err
}

// Role says what a proof claims, so that none can be reflected or reused for another.
type Role string

// The roles. Their names are part of the protocol.
const (
	// Fetcher has a share's link.
	Fetcher Role = "shoal v1 fetcher"
	// Caller and Host are the two ends of a connection between members of a group.
	Caller Role = "shoal v1 calling member"
	Host   Role = "shoal v1 called member"
)

// Prove signs this connection with key, in a role.
func (c *Conn) Prove(key ed25519.PrivateKey, role Role) []byte {
	return ed25519.Sign(key, append([]byte(role), c.binding...))
}

// Proves reports whether the other side has signed this connection with the
// private half of key, in that role.
func (c *Conn) Proves(key []byte, role Role, proof []byte) bool {
	return len(key) == ed25519.PublicKeySize && ed25519.Verify(key, append([]byte(role), c.binding...), proof)
}
