package source

import "testing"

func TestErrorNamesWhatIsKnownOfThePlace(t *testing.T) {
	for pos, want := range map[Pos]string{
		{"a.yaml", 3, 7}: "a.yaml:3:7: bad",
		{"a.csv", 3, 0}:  "a.csv:3: bad",
		{"--set", 0, 0}:  "--set: bad",
		{}:               "bad",
	} {
		if got := pos.Errorf("bad").Error(); got != want {
			t.Errorf("%#v: got %q, want %q", pos, got, want)
		}
	}
}

func TestSuggest(t *testing.T) {
	known := []string{"mttf", "mttr", "depends_on", "y"}
	for name, want := range map[string]string{
		"mtft":      `; did you mean "mttf"?`,
		"MTTR":      `; did you mean "mttr"?`,
		"dependsOn": `; did you mean "depends_on"?`,
		"colour":    "",
		"x":         "",
	} {
		if got := Suggest(name, known); got != want {
			t.Errorf("Suggest(%q) = %q, want %q", name, got, want)
		}
	}
}
