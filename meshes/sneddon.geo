// The paper's first example: a 1 m crack at the centre of a 20 m square.
// Quadrilaterals of about L / refinement along the crack, fit for mesh.adaptive = false.
DefineConstant[ L = 0.02, refinement = 4 ];
side = 20; half_length = 0.5; inclination = 0; reach = 0;
Include "cracked_square.geo";
