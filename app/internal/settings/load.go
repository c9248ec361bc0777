package settings

import (
	"strings"

	"github.com/shoal/shoal/app/api"
)

// Layers are the places that settings come from, the weakest first.
type Layers struct {
	Home   string
	Getenv func(string) string
	// Flags holds values by key.
	Flags map[string]string
}

// Loaded is a node's settings, with where each came from.
type Loaded struct {
	Settings
	sources map[string]api.Source
	// doubts holds a warning, or "", for each key that is set.
	doubts map[string]string
}

// Load reads all layers. A bad value is an error even where a stronger layer
// hides it, since it would otherwise strike on some later day.
func Load(layers Layers) (Loaded, error) {
	loaded := Loaded{Settings: Default(), sources: map[string]api.Source{}, doubts: map[string]string{}}
	doc, err := readDocument(layers.Home)
	if err != nil {
		return Loaded{}, err
	}
	if problems := doc.apply(&loaded.Settings); len(problems) > 0 {
		return Loaded{}, problems[0]
	}
	for _, st := range doc.statements {
		loaded.sources[normalKey(st.key)] = api.SourceFile
		loaded.doubts[normalKey(st.key)] = Doubt(st.key, st.value)
	}
	for _, r := range table {
		if text := layers.Getenv(r.variable()); strings.TrimSpace(text) != "" {
			if err := r.assign(&loaded.Settings, r.variable(), text); err != nil {
				return Loaded{}, err
			}
			loaded.sources[r.key], loaded.doubts[r.key] = api.SourceEnvironment, r.doubt(r.variable(), text)
		}
	}
	for key, text := range layers.Flags {
		r, err := find(key)
		if err == nil {
			err = r.assign(&loaded.Settings, r.flag(), text)
		}
		if err != nil {
			return Loaded{}, err
		}
		loaded.sources[r.key], loaded.doubts[r.key] = api.SourceFlag, r.doubt(r.flag(), text)
	}
	_, loaded.MainlineChosen = loaded.sources["mainline"]
	return loaded, nil
}

// assign sets the row's field. Name is what the user called it.
func (r row) assign(s *Settings, name, text string) error {
	if err := r.field.set(s, text); err != nil {
		return invalid("%s cannot be %q: %v", name, text, err)
	}
	return nil
}

// Describe lists every setting, in the order of the table.
func (l Loaded) Describe() []api.Setting {
	list := make([]api.Setting, len(table))
	for i, r := range table {
		source, ok := l.sources[r.key]
		if !ok {
			source = api.SourceDefault
		}
		list[i] = api.Setting{
			Key: r.key, Value: r.field.get(l.Settings), Source: source,
			Default: r.fallback, Effect: r.effect, Help: r.help, Warning: l.doubts[r.key],
		}
	}
	return list
}

// Describe lists every setting at its default.
func Describe() []api.Setting { return Loaded{Settings: Default()}.Describe() }

// Adopt returns what a node that runs with l runs with once it has read next:
// settings that need a restart stay as they are.
func (l Loaded) Adopt(next Loaded) Loaded {
	adopted := Loaded{Settings: next.Settings, sources: map[string]api.Source{}, doubts: map[string]string{}}
	for _, r := range table {
		from := next
		if r.effect == api.EffectRestart {
			from = l
			_ = r.field.set(&adopted.Settings, r.field.get(l.Settings)) // What get gives, set takes.
		}
		if source, ok := from.sources[r.key]; ok {
			adopted.sources[r.key], adopted.doubts[r.key] = source, from.doubts[r.key]
		}
	}
	return adopted
}
