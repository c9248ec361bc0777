//go:build !linux && !darwin && !windows

package interfaces

import "net"

// ipv6States knows of none on this system, so every address counts as stable.
func ipv6States([]net.Interface) map[assignment]State { return nil }
