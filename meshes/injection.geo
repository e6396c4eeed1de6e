// The paper's second example: an inclined 2 m crack at the centre of a 10 m square.
// Quadrilaterals of about L / refinement along the crack, fit for mesh.adaptive = false.
DefineConstant[ L = 0.02, refinement = 4, inclination = 45 ];
side = 10; half_length = 1; reach = 0;
Include "cracked_square.geo";
