<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="onetone1"/>
  <Parameter name="Plan" type="string" value="one block"/>
  <Parameter name="Form" type="string" value="LU"/>
  <!-- Two steps reach the tolerance, and leave an error of 2e-4. Three more refine that away. -->
  <Parameter name="Most Iterations" type="int" value="6"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="80"/>
  <Parameter name="Ranks" type="int" value="2"/>
</ParameterList>
