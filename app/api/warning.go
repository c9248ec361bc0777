package api

// Warning is something about a node that its user should hear of without asking.
type Warning struct {
	Kind    WarningKind `json:"kind"`
	Message string      `json:"message"`
}

// WarningKind says what a Warning is about. Later versions may add kinds.
type WarningKind string

// The kinds of warnings.
const (
	// WarningSetting is about a value that is probably not what was meant.
	WarningSetting WarningKind = "setting"
	// WarningMended says what the node has mended in its home when it started.
	WarningMended WarningKind = "mended"
	// WarningTwin says that two nodes have one identity.
	WarningTwin WarningKind = "twin"
)
