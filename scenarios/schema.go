package scenarios

import "github.com/nines/nines/internal/input/yamlfile"

// Schema returns the JSON Schema of scenario files, for editors. It knows keys
// and the shapes of their values; only reading a file checks names and numbers.
func Schema() *yamlfile.Schema {
	return newReader(&Scenario{}).Describe(func(d *yamlfile.Describer) *yamlfile.Schema {
		file := d.Object()
		file.Title, file.Required = "nines scenario", []string{"version"}
		file.Properties["version"] = &yamlfile.Schema{Const: formatVersion, Description: "The version of the file format."}
		for _, s := range sections() {
			file.Properties[s.key] = yamlfile.Documented(s.schema(d), s.doc)
		}
		return file
	})
}
