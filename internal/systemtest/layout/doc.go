// Package layout tests the module as a whole: the direction of its imports, and
// its use from another module.
package layout
