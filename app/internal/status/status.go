// Package status describes a node's place in the network in the terms of the control API.
package status

import (
	"github.com/shoal/shoal/app/api"
	"github.com/shoal/shoal/app/internal/convert"
	"github.com/shoal/shoal/app/internal/network"
	"github.com/shoal/shoal/blocks"
	"github.com/shoal/shoal/dht"
	"github.com/shoal/shoal/transfer"
)

// Of returns a Status with the fields that a network knows.
func Of(net *network.Network) api.Status {
	stats := net.Sockets.DHT().Stats()
	status := api.Status{
		Listen: net.Sockets.Bound().String(), Addresses: convert.Each(net.Reachability.Addrs(), blocks.Addr.String), Reachability: Reachability(net),
		Offline: net.Sockets.IsOffline(), Friends: net.Transfer.Reach().Friends(), Relaying: net.Transfer.Reach().Streams(),
		Contacts: stats.Contacts, Records: stats.Records, Backlog: stats.Backlog,
		Connections: len(net.Transfer.Connections()), Outlook: Outlook(net),
	}
	status.UploadedBytes, status.DownloadedBytes = net.Transfer.Traffic()
	if findings := net.Reachability.Findings(); findings.Buddy.IsValid() {
		status.Buddy = findings.Buddy.String()
	} else if findings.Mapping.Outside.IsValid() {
		status.PortMapping = findings.Mapping.Protocol
	}
	status.DoubleNAT = net.Reachability.Findings().Mapping.BehindAnother
	if !stats.NextRepublish.IsZero() {
		status.NextRepublish = &stats.NextRepublish
	}
	return status
}

// Peers lists the open connections, and then the contacts.
func Peers(net *network.Network) api.Peers {
	peers := convert.Each(net.Transfer.Connections(), func(c transfer.Connection) api.Peer {
		peer := api.Peer{NodeID: dht.NodeID(c.Node).String(), Address: c.Addr.String(), Kind: api.PeerDownload, Key: c.Key.String(), Path: api.Path(c.Path.String()), Bytes: c.Bytes}
		if c.Key == (blocks.Key{}) {
			peer.Kind, peer.Key = api.PeerRelay, ""
		} else if c.Upload {
			peer.Kind = api.PeerUpload
		}
		return peer
	})
	for _, c := range net.Sockets.DHT().Contacts() {
		peers = append(peers, api.Peer{NodeID: c.ID.String(), Address: c.Addr.String(), Kind: api.PeerContact, RTTMillis: float64(c.RTT.Microseconds()) / 1000})
	}
	return api.Peers{Peers: peers}
}
