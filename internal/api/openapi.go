package api

import (
	"encoding/json"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sojourn-auth/sojourn/internal/gate"
	"github.com/sojourn-auth/sojourn/internal/manage"
)

type object = map[string]any

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

// openAPI describes the routes from the types that their handlers take and return.
func (a *API) openAPI(*call, none) (object, error) {
	paths := map[string]object{}
	for _, rt := range a.Routes() {
		if paths[rt.Path] == nil {
			paths[rt.Path] = object{}
		}
		paths[rt.Path][strings.ToLower(rt.Method)] = rt.operation()
	}
	return object{
		"openapi": "3.0.3",
		"info":    object{"title": "Sojourn", "version": "1", "description": "Sign-in and session security. A sensitive operation needs a recent re-authentication."},
		"servers": []object{{"url": a.Config.Link("")}},
		"paths":   paths,
		"components": object{
			"schemas": object{"Error": schema(reflect.TypeFor[failure](), false)},
			"securitySchemes": object{
				"accessToken": object{"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
				"cookie":      object{"type": "apiKey", "in": "cookie", "name": a.CookieName(gate.SessionCookie)},
				"adminKey":    object{"type": "http", "scheme": "bearer"},
			},
		},
	}, nil
}

func content(mediaType string, schema object) object {
	return object{mediaType: object{"schema": schema}}
}

func (rt *Route) operation() object {
	success := object{"description": http.StatusText(rt.status)}
	if rt.out != reflect.TypeFor[none]() {
		types := content("application/json", schema(rt.out, false))
		if rt.alsoAs != "" {
			types[rt.alsoAs] = object{"schema": object{"type": "string"}}
		}
		success["content"] = types
	}
	refusal := object{"description": "A refusal or a failure", "content": content("application/json", object{"$ref": "#/components/schemas/Error"})}
	responses := object{strconv.Itoa(rt.status): success, "4XX": refusal, "5XX": refusal}
	if rt.mayBeEmpty {
		responses["204"] = object{"description": http.StatusText(http.StatusNoContent)}
	}
	if rt.mayRedirect {
		responses["3XX"] = object{"description": "A browser's navigation is sent on"}
	}
	op := object{"summary": rt.summary, "responses": responses, "tags": []string{strings.Split(rt.Path, "/")[1]}}
	switch rt.access {
	case signedIn, watching, stirring:
		op["security"] = []object{{"accessToken": []string{}}, {"cookie": []string{}}}
	case operator:
		op["security"] = []object{{"adminKey": []string{}}}
	}
	parameters := []object{}
	for _, match := range pathParameter.FindAllStringSubmatch(rt.Path, -1) {
		parameters = append(parameters, object{"name": match[1], "in": "path", "required": true, "schema": object{"type": "string"}})
	}
	input := schema(rt.in, true)
	switch {
	case rt.in == reflect.TypeFor[none]():
	case rt.Method == http.MethodGet:
		properties := input["properties"].(object)
		for _, name := range slices.Sorted(maps.Keys(properties)) {
			parameters = append(parameters, object{"name": name, "in": "query", "schema": properties[name]})
		}
	case rt.form:
		op["requestBody"] = object{"required": true, "content": content("application/x-www-form-urlencoded", input)}
	default:
		op["requestBody"] = object{"required": input["required"] != nil, "content": content("application/json", input)}
	}
	op["parameters"] = parameters
	return op
}

func jsonType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return jsonType(t.Elem())
	case reflect.String:
		return "string"
	case reflect.Bool:
		return "boolean"
	case reflect.Int, reflect.Int64:
		return "integer"
	case reflect.Slice:
		return "array"
	}
	return "object"
}

func schema(t reflect.Type, input bool) object {
	s := object{"type": jsonType(t)}
	switch {
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case t == reflect.TypeFor[manage.Change[int64]]():
		return schema(reflect.TypeFor[*int64](), input)
	case t.Kind() == reflect.Interface || t == reflect.TypeFor[json.RawMessage]():
		return object{"nullable": true}
	case t.Kind() == reflect.Pointer:
		s = schema(t.Elem(), input)
		s["nullable"] = true
	case t.Kind() == reflect.Slice:
		s["items"] = schema(t.Elem(), input)
	case t.Kind() == reflect.Map:
		s["additionalProperties"] = schema(t.Elem(), input)
	case t.Kind() == reflect.Struct:
		properties, required := object{}, []string{}
		for _, field := range reflect.VisibleFields(t) {
			name := jsonName(field)
			if name == "" {
				continue
			}
			properties[name] = schema(field.Type, input)
			_, needed := field.Tag.Lookup("required")
			always := !strings.Contains(field.Tag.Get("json"), ",omit") && (len(field.Index) == 1 || t.Field(field.Index[0]).Type.Kind() != reflect.Pointer)
			if needed || !input && always {
				required = append(required, name)
			}
		}
		if s["properties"] = properties; len(required) > 0 {
			s["required"] = required
		}
	}
	return s
}
