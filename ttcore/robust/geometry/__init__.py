"""Points, their tangent spaces and their normal equations. Nothing here is statistics."""
