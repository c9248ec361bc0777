package api

// Setting is one of a node's settings, with values as a user would type them.
type Setting struct {
	Key     string `json:"key"`
	Value   string `json:"value"`
	Source  Source `json:"source"`
	Default string `json:"default"`
	Effect  Effect `json:"effect"`
	Help    string `json:"help"`
	// Warning is set if the value is probably not what was meant.
	Warning string `json:"warning,omitempty"`
}

// Settings lists all of a node's settings.
type Settings struct {
	Settings []Setting `json:"settings"`
}

// Source says where a setting's value comes from.
type Source string

// The sources of a value. Each beats those before it.
const (
	SourceDefault     Source = "default"
	SourceFile        Source = "file"
	SourceEnvironment Source = "environment"
	SourceFlag        Source = "flag"
)

// Effect says when a change to a setting counts.
type Effect string

// The times at which a change counts.
const (
	EffectLive    Effect = "live"    // at once
	EffectRestart Effect = "restart" // when the node next starts
)
