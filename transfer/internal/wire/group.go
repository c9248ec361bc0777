package wire

// Hello is the first message to another member of the group.
type Hello struct {
	Proof []byte `cbor:"1,keyasint"`
}

// Welcome accepts a Hello. A node that is no box has no quota.
type Welcome struct {
	Proof []byte `cbor:"1,keyasint"`
	Quota int64  `cbor:"2,keyasint,omitempty"`
	Used  int64  `cbor:"3,keyasint,omitempty"`
	// Free is less than the rest of the quota if the disk is nearly full.
	Free int64 `cbor:"4,keyasint,omitempty"`
	Introduce
	// Away says that the disk for the shards is away.
	Away bool `cbor:"7,keyasint,omitempty"`
}

// Introduce tells a member where boxes are, in the binary form that links use.
// It has no answer.
type Introduce struct {
	// Self is where the sender is, if it is a box.
	Self  []byte `cbor:"5,keyasint,omitempty"`
	Boxes []byte `cbor:"6,keyasint,omitempty"`
}

// Survey asks a box what it holds. It is answered by Holdings.
type Survey struct {
	// Key, unless it is empty, is the content key of the one share that matters.
	Key []byte `cbor:"1,keyasint,omitempty"`
}

// Holdings lists shards.
type Holdings struct {
	Shards []Holding `cbor:"1,keyasint,omitempty"`
	// More says that another Holdings follows.
	More bool `cbor:"2,keyasint,omitempty"`
}

// Holding is one shard on a box.
type Holding struct {
	// Name is empty until all of the shard has come.
	Name  []byte `cbor:"1,keyasint,omitempty"`
	Plan  []byte `cbor:"2,keyasint"`
	Index uint8  `cbor:"3,keyasint"`
	State uint8  `cbor:"4,keyasint"`
	// Original says that the owner placed it, so that the box never drops it as surplus.
	Original bool `cbor:"5,keyasint,omitempty"`
}

// Recall asks which of these plans have been freed. It is answered by Free.
type Recall struct {
	Plans [][]byte `cbor:"1,keyasint,omitempty"`
}

// Free passes on notices. As a request it is answered by Done.
type Free struct {
	Notices [][]byte `cbor:"1,keyasint,omitempty"`
}

// Put asks a box to take a shard. It is answered by Accepted.
type Put struct {
	Key   []byte `cbor:"1,keyasint"`
	Plan  []byte `cbor:"2,keyasint"`
	Index uint8  `cbor:"3,keyasint"`
	Size  int64  `cbor:"4,keyasint"`
}

// Accepted says from where the box needs the shard's bytes. They follow as data
// of item 0, and then comes Commit.
type Accepted struct {
	Offset int64 `cbor:"1,keyasint"`
}

// Commit ends a shard. It is answered by Done once the shard is synced and announced.
type Commit struct {
	Head []byte `cbor:"1,keyasint"`
}

// Done says that a request has been carried out.
type Done struct{}

// Type implements Message.
func (Hello) Type() Type { return TypeHello }

// Type implements Message.
func (Welcome) Type() Type { return TypeWelcome }

// Type implements Message.
func (Introduce) Type() Type { return TypeIntroduce }

// Type implements Message.
func (Survey) Type() Type { return TypeSurvey }

// Type implements Message.
func (Holdings) Type() Type { return TypeHoldings }

// Type implements Message.
func (Recall) Type() Type { return TypeRecall }

// Type implements Message.
func (Free) Type() Type { return TypeFree }

// Type implements Message.
func (Put) Type() Type { return TypePut }

// Type implements Message.
func (Accepted) Type() Type { return TypeAccepted }

// Type implements Message.
func (Commit) Type() Type { return TypeCommit }

// Type implements Message.
func (Done) Type() Type { return TypeDone }
