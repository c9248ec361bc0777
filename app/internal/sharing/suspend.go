package sharing

import "github.com/shoal/shoal/app/api"

var errLeft = &api.Error{Code: api.CodeFailed, Message: "nothing was shared, as this home left its private group meanwhile; share it again if it may be served outside the group"}

// Suspend stops serving every share until it is shared again, and then calls leave,
// which takes the node out of a private group. Nothing whose sharing has begun by
// the time that leave returns is offered. It returns how many shares it has suspended.
func (s *Service) Suspend(leave func() error) (int, error) {
	s.offering.Lock()
	defer s.offering.Unlock()
	defer s.departures.Add(1)
	suspended, err := s.config.Library.SuspendAll()
	if err != nil {
		return 0, err
	}
	for _, share := range suspended {
		s.config.Network.Directory.Withdraw(share.Key)
		s.config.Network.Transfer.Drop(share.Key)
	}
	s.count.Store(0)
	return len(suspended), leave()
}
