package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
)

var publicPackages = []string{".", "distributions", "history", "injector", "monitor", "scenarios", "solver", "testbed", "validate"}

// offeredNames lists what the public packages export, with the types. It leaves
// out what has a type from internal/, which only serves the other packages.
func offeredNames(t *testing.T) (lines []string) {
	for _, dir := range publicPackages {
		for _, name := range verify.Must(filepath.Glob(filepath.Join("../..", dir, "*.go"))) {
			if strings.HasSuffix(name, "_test.go") {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			e := exports{prefix: "go " + file.Name.Name + ".", internal: map[string]bool{}}
			for _, spec := range file.Imports {
				if imported := verify.Must(strconv.Unquote(spec.Path.Value)); strings.Contains(imported, "/internal/") {
					e.internal[path.Base(imported)] = true
				}
			}
			ast.Inspect(file, e.visit)
			lines = append(lines, e.lines...)
		}
	}
	return lines
}

type exports struct {
	prefix   string
	internal map[string]bool
	lines    []string
}

func (e *exports) visit(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.FuncDecl:
		if node.Recv == nil {
			e.add("", node.Name, node.Type)
		} else if receiver := strings.TrimPrefix(types.ExprString(node.Recv.List[0].Type), "*"); ast.IsExported(receiver) {
			e.add(receiver+".", node.Name, node.Type)
		}
	case *ast.ValueSpec:
		for _, name := range node.Names {
			e.add("", name, nil)
		}
	case *ast.TypeSpec:
		fields, isStruct := node.Type.(*ast.StructType)
		if !isStruct { // a method more in an interface would break those who implement it
			e.add("", node.Name, node.Type)
		} else if e.add("", node.Name, nil); node.Name.IsExported() {
			for _, field := range fields.Fields.List {
				for _, name := range field.Names {
					e.add(node.Name.Name+".", name, field.Type)
				}
			}
		}
	default:
		return true
	}
	return false
}

func (e *exports) add(owner string, name *ast.Ident, kind ast.Expr) {
	line, public := e.prefix+owner+name.Name, name.IsExported()
	if kind != nil {
		ast.Inspect(kind, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.SelectorExpr:
				public = public && !e.internal[types.ExprString(node.X)]
			case *ast.FuncType:
				dropNames(node.Params)
				dropNames(node.Results)
			}
			return true
		})
		line += " " + types.ExprString(kind)
	}
	if public {
		e.lines = append(e.lines, line)
	}
}

// dropNames leaves only the types of parameters, whose names are no promise.
func dropNames(parameters *ast.FieldList) {
	if parameters == nil {
		return
	}
	var list []*ast.Field
	for _, field := range parameters.List {
		for range max(1, len(field.Names)) {
			list = append(list, &ast.Field{Type: field.Type})
		}
	}
	parameters.List = list
}
